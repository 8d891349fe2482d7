CARGO ?= cargo
PROFILE ?= release
BUILD = $(or $(CARGO_TARGET_DIR),target)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))

.PHONY: build test test-rust

build:
	$(CARGO) build --locked --profile $(PROFILE)

test: test-rust test-bindings test-install

test-rust:
	$(CARGO) test --locked

include $(wildcard make/*.mk)
