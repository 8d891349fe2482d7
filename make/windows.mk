# The Windows programs, and the declarations for Delphi and Visual Basic.

WINDOWS_TARGET ?= i686-win7-windows-gnu
WINDOWS = $(or $(CARGO_TARGET_DIR),target)/windows
WINDOWS_NAME = isis-windows-$(firstword $(subst -, ,$(WINDOWS_TARGET)))
CHEAPLY = CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=0 CARGO_PROFILE_DEV_DEBUG_ASSERTIONS=false

.PHONY: windows test-windows test-delphi

windows: ## Build isis32.dll, the commands and the import library, and zip them with the headers
	scripts/need zip
	scripts/build-windows $(WINDOWS_TARGET) $(PROFILE) $(WINDOWS)/$(WINDOWS_NAME)
	cd $(WINDOWS) && rm -f $(WINDOWS_NAME).zip && zip -qr $(WINDOWS_NAME).zip $(WINDOWS_NAME)
	@echo "Built $(WINDOWS)/$(WINDOWS_NAME).zip"

# Wine is installed while the compiler works.
test-windows: ## Build the DLL without optimisation, and test it under Wine
	scripts/need gcc-mingw-w64-i686-win32 rustc-web cargo-web rust-web-src
	scripts/need wine wine32:i386 & $(CHEAPLY) \
	  scripts/build-windows i686-win7-windows-gnu dev $(WINDOWS)/test; built=$$?; wait $$! && exit $$built
	tests/isisdll/under-wine $(WINDOWS)/test

test: test-delphi

test-delphi: build
	scripts/need fp-compiler python3
	scripts/declarations --check
	tests/isisdll/delphi $(BUILD)
