//! Generates the C headers into `OUT_DIR`. A test compares them with the committed copies.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=src/ffi");
    #[cfg(feature = "c-api")]
    c_library::prepare()?;
    Ok(())
}

#[cfg(feature = "c-api")]
mod c_library {
    use std::error::Error;
    use std::path::{Path, PathBuf};
    use std::{env, fs};

    use cbindgen::{Builder, Config};

    pub fn prepare() -> Result<(), Box<dyn Error>> {
        let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("cargo did not set OUT_DIR")?);
        // PHP unloads a library after each request, which would lose all that it has allocated.
        if env::var("CARGO_CFG_TARGET_OS")? == "linux" {
            println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
        }
        let api = Path::new("src/ffi/api");
        generate(api, &out.join("isis.h"), |_| {})?;
        generate_plain(api, &out.join("isis-plain.h"))?;
        let legacy = out.join("isisdll");
        if legacy.exists() {
            fs::remove_dir_all(&legacy)?;
        }
        copy_with_c_convention(Path::new("src/ffi/isisdll"), &legacy)?;
        generate(&legacy, &out.join("isisdll.h"), |_| {})
    }

    /// cbindgen passes over `extern "system"`, so it is given a copy that says `extern "C"`.
    fn copy_with_c_convention(module: &Path, copy: &Path) -> Result<(), Box<dyn Error>> {
        fs::create_dir_all(copy)?;
        for entry in fs::read_dir(module)? {
            let entry = entry?;
            let target = copy.join(entry.file_name());
            if entry.file_type()?.is_dir() {
                copy_with_c_convention(&entry.path(), &target)?;
            } else if let Ok(text) = fs::read_to_string(entry.path()) {
                fs::write(target, text.replace("extern \"system\"", "extern \"C\""))?;
            }
        }
        Ok(())
    }

    fn generate(
        module: &Path,
        header: &Path,
        adjust: fn(&mut Config),
    ) -> Result<(), Box<dyn Error>> {
        let mut config = Config::from_file(module.join("cbindgen.toml"))?;
        adjust(&mut config);
        match Builder::new().with_config(config).with_src(module.join("mod.rs")).generate() {
            Ok(bindings) => drop(bindings.write_to_file(header)),
            // The compiler is about to meet the same mistake, and explains it better.
            Err(error @ cbindgen::Error::ParseSyntaxError { .. }) => {
                println!("cargo::warning={error}")
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    /// The declarations that PHP and Python read at run time.
    fn generate_plain(module: &Path, header: &Path) -> Result<(), Box<dyn Error>> {
        generate(module, header, without_preprocessor)?;
        // Both turn a `const char *` result into a string, which would end at a NUL in a field.
        let text = fs::read_to_string(header).unwrap_or_default();
        Ok(fs::write(
            header,
            text.replace("const char *isis_buffer_data", "const void *isis_buffer_data"),
        )?)
    }

    /// PHP's FFI has no preprocessor, but learns from two defines what to preload.
    fn without_preprocessor(config: &mut Config) {
        let defines = "#define FFI_SCOPE \"isis\"\n#define FFI_LIB \"libisis.so.0\"";
        config.header = Some(defines.to_owned());
        config.include_guard = None;
        config.no_includes = true;
        config.sys_includes.clear();
        config.cpp_compat = false;
        config.documentation = false;
    }
}
