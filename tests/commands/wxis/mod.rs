//! The `wxis` command.

mod failures;
mod settings;
mod text_files;

use crate::support::{Output, Scratch, WXIS, windows_1252};

impl Scratch {
    /// Saves the script as `case.xis`, and runs it with these variables.
    #[track_caller]
    fn script_with(&self, script: impl AsRef<[u8]>, variables: &[(&str, &str)]) -> Output {
        self.write("case.xis", script);
        self.program(WXIS).arg("IsisScript=case.xis").envs(variables).output()
    }

    #[track_caller]
    fn script(&self, script: &str) -> Output {
        self.script_with(windows_1252(script), &[])
    }
}

/// A script that adds one record to a database, with these commands of `proc`.
fn adding(database: &str, fst: &str, fields: &str) -> String {
    format!(
        "<do task=update><parm name=db>{database}</parm><parm name=mfn>New</parm>\
         <parm name=fst>{fst}</parm><define>1102 Isis_Status</define>\
         <update><proc>{fields}</proc><write>Unlock</write></update></do>"
    )
}

/// A script that formats each record of a database.
fn listing(database: &str, format: &str) -> String {
    format!(
        "<do task=mfnrange><parm name=db>{database}</parm>\
         <loop><display><pft>{format}</pft></display></loop></do>"
    )
}

/// A script that prints a database's keys from `from` on, with a blank after each.
fn keys(database: &str, from: &str) -> String {
    format!(
        "<do task=keyrange><parm name=db>{database}</parm><parm name=from>{from}</parm>\
         <define>1 Isis_Key</define><loop><display><pft>v1,' '</pft></display></loop></do>"
    )
}
