CARGO ?= cargo

.PHONY: all test test-rust

all:
	$(CARGO) build --release --locked

test: test-rust test-bindings test-install

test-rust:
	$(CARGO) test --locked

include $(wildcard make/*.mk)
