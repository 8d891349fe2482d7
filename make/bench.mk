# The benchmark. docs/performance.md says how to run it beside the originals.

OUR_DLL = $(WINDOWS)/$(WINDOWS_NAME)

.PHONY: bench

bench: build $(if $(ISISDLL),windows) ## Time each job; CISIS=FOLDER and ISISDLL=FILE bring in the originals
	@scripts/need python3 php-cli $(if $(ISISDLL),wine wine32:i386)
	$(CC) -std=c99 $(STRICT) -O2 benches/per_record.c $(WITH_ISIS) -o $(BUILD)/per_record
	$(if $(ISISDLL),i686-w64-mingw32-gcc -std=c99 $(STRICT) -O2 -Iinclude benches/isisdll.c \
	  $(OUR_DLL)/isis32.lib -o $(BUILD)/isisdll.exe)
	$(PYTHON) -B benches/run.py $(BUILD) $(if $(CISIS),--cisis '$(CISIS)') \
	  $(if $(ISISDLL),--dlls $(OUR_DLL)/isis32.dll '$(ISISDLL)') $(BENCH)
