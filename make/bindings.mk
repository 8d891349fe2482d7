# The headers, the demo, and the C, PHP and Python bindings.

.PHONY: headers

headers: ## Refresh the committed headers from the Rust source
	@out=$$($(CARGO) check --lib --message-format json-render-diagnostics | \
	  sed -n '/"build-script-executed".*cds-isis/s/.*"out_dir":"\([^"]*\)".*/\1/p') && \
	cp -v "$$out/isis.h" "$$out/isisdll.h" include/ && cp -v "$$out/isis-php.h" bindings/php/isis.h
