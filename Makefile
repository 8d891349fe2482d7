CARGO ?= cargo
PROFILE ?= release
BUILD = $(or $(CARGO_TARGET_DIR),target)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))

.PHONY: build help test test-rust test-stress lint

build: ## Build the library and both commands
	@scripts/need gcc libc6-dev
	$(CARGO) build --locked --profile $(PROFILE)

include $(wildcard make/*.mk)

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' $(MAKEFILE_LIST) | expand -t 16

test: test-rust test-bindings test-stress test-install ## Run every test but those under Wine

test-rust:
	@scripts/need gcc libc6-dev python3 acl strace
	$(CARGO) test --locked

test-stress: test-python ## Kill writers, and run many at once; CISIS=FOLDER brings in the originals
	$(WITH_LIBRARY) $(VENV)/bin/python -B -m unittest discover tests/stress

lint: ## Run the linters and the type checker
	scripts/lint
