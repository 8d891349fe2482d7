//! Generates the C headers into `OUT_DIR`. A test compares them with the committed copies.

use std::env;
use std::error::Error;
use std::path::{Path, PathBuf};

use cbindgen::{Builder, Config};

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("cargo did not set OUT_DIR")?);
    generate("src/ffi/api", &out.join("isis.h"), |_| {})?;
    generate("src/ffi/api", &out.join("isis-php.h"), for_php)?;
    generate("src/ffi/isisdll", &out.join("isisdll.h"), |_| {})
}

fn generate(module: &str, header: &Path, adjust: fn(&mut Config)) -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={module}");
    let module = Path::new(module);
    let mut config = Config::from_file(module.join("cbindgen.toml"))?;
    adjust(&mut config);
    match Builder::new().with_config(config).with_src(module.join("mod.rs")).generate() {
        Ok(bindings) => drop(bindings.write_to_file(header)),
        // The compiler is about to meet the same mistake, and explains it better.
        Err(error @ cbindgen::Error::ParseSyntaxError { .. }) => println!("cargo::warning={error}"),
        Err(error) => return Err(error.into()),
    }
    Ok(())
}

/// PHP's FFI has no preprocessor, and learns from two defines what to preload.
fn for_php(config: &mut Config) {
    let defines = "#define FFI_SCOPE \"isis\"\n#define FFI_LIB \"libisis.so.0\"";
    config.header = Some(defines.to_owned());
    config.include_guard = None;
    config.no_includes = true;
    config.sys_includes.clear();
    config.cpp_compat = false;
    config.documentation = false;
}
