# The headers, the demo, and the C, PHP and Python bindings.

PYTHON ?= python3
PROGRAMS = $(BUILD)/bindings
VENV = $(abspath $(PROGRAMS))/venv
STRICT = -Wall -Wextra -Werror -pedantic
WITH_ISIS = -I$(abspath include) -L$(abspath $(BUILD)) -Wl,-rpath,$(abspath $(BUILD)) -lisis
WITH_LIBRARY = ISIS_LIBRARY=$(abspath $(BUILD))/libisis.so

.PHONY: headers demo catalogue wheel test-bindings test-c test-php test-python test-examples

headers: ## Refresh the committed headers from the Rust source
	@out=$$($(CARGO) check --lib --message-format json-render-diagnostics | \
	  sed -n '/"build-script-executed".*cds-isis/s/.*"out_dir":"\([^"]*\)".*/\1/p') && \
	cp -v "$$out/isis.h" "$$out/isisdll.h" include/ && cp -v "$$out/isis-plain.h" bindings/php/isis.h
	scripts/declarations

demo: $(PROGRAMS)/example ## Format, search and update a copy of the sample catalogue, from C
	@rm -rf $(PROGRAMS)/sample && cp -R sample $(PROGRAMS)
	@$< $(PROGRAMS)/sample/books 'mfn(3),x2,mhl,v70+|; |,": "d70,v24/(|     |v999/)' 'water * plants'

$(PROGRAMS)/example: bindings/c/example.c build
	@mkdir -p $(@D)
	$(CC) -std=c99 $(STRICT) $< $(WITH_ISIS) -o $@

catalogue: DATABASE ?= sample/books
catalogue: build ## Serve the PHP catalogue page for DATABASE on 127.0.0.1:8000
	@scripts/need php-cli
	$(WITH_LIBRARY) ISIS_DATABASE="$$(realpath -m '$(DATABASE)')" \
	  php -d ffi.enable=true -S 127.0.0.1:8000 -t bindings/php/examples/catalogue/public

wheel: build ## Build a Python wheel that carries the library
	@scripts/need python3-venv python3-pip
	@rm -rf $(DIST)/wheel $(DIST)/*.whl && mkdir -p $(DIST)/wheel
	@cp -R bindings/python/cds_isis bindings/python/pyproject.toml LICENSE-* $(DIST)/wheel
	@cp bindings/php/isis.h $(DIST)/wheel/cds_isis
	@strip -o $(DIST)/wheel/cds_isis/libisis.so $(BUILD)/libisis.so
	$(PYTHON) -m pip wheel --quiet --disable-pip-version-check --wheel-dir $(DIST) $(DIST)/wheel \
	  --config-settings=--build-option=--plat-name=linux_$$(uname -m)
	@rm -rf $(DIST)/wheel && ls $(DIST)/*.whl

test-bindings: test-c test-php test-python test-examples ## Test the C API, and the PHP and Python bindings

test-c: build
	@scripts/need g++
	@mkdir -p $(PROGRAMS)
	$(CC) -std=c99 $(STRICT) -fsyntax-only include/isis.h
	$(CXX) -x c++ $(STRICT) bindings/c/example.c $(WITH_ISIS) -o $(PROGRAMS)/example-c++
	$(CC) -std=c99 $(STRICT) -O1 -g -pthread -fsanitize=address,undefined -fno-sanitize-recover=all \
	  bindings/c/tests/*.c $(WITH_ISIS) -o $(PROGRAMS)/tests
	ASAN_OPTIONS=detect_leaks=1 $(PROGRAMS)/tests $(abspath sample)

test-php: build
	@scripts/need php-cli composer chromium python3
	$(WITH_LIBRARY) php bindings/php/tests/run.php $(abspath sample)
	$(WITH_LIBRARY) $(PYTHON) -B -m unittest discover bindings/php/tests

test-python: wheel
	$(PYTHON) -m venv --clear $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --no-index $(DIST)/*.whl
	env -u ISIS_LIBRARY $(VENV)/bin/python -I -B -m unittest discover bindings/python/tests

test-examples: demo test-python
	@scripts/need php-cli
	$(WITH_LIBRARY) CC='$(CC) -std=c99 $(STRICT)' WITH_ISIS='$(WITH_ISIS)' \
	  $(VENV)/bin/python -B -m unittest discover tests/examples
