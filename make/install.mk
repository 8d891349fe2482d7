# Installing and packaging.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
VERSION := $(shell sed -n '1,/^version/s/^version = "\(.*\)"/\1/p' Cargo.toml)
# The number changes only if a release breaks callers.
SONAME = libisis.so.0
DIST = $(BUILD)/dist
PLACES = DESTDIR='$(DESTDIR)' PREFIX='$(PREFIX)' LIBDIR='$(LIBDIR)' VERSION=$(VERSION) SONAME=$(SONAME)

.PHONY: install uninstall deb interface test-install

# Under sudo there is seldom a cargo, so `make build` must have come first.
install: $(if $(SUDO_USER),,build) ## Install under PREFIX (/usr/local), staged in DESTDIR
	@$(PLACES) scripts/install $(BUILD)

uninstall: ## Remove what `make install` put there
	cd '$(DESTDIR)$(LIBDIR)' && rm -f libisis.a libisis.so libisis.so.* pkgconfig/isis.pc
	cd '$(DESTDIR)$(PREFIX)' && rm -f bin/isis bin/wxis $(wildcard include/*.h)
	cd '$(DESTDIR)$(PREFIX)/share' && rm -rf cds-isis doc/cds-isis man/man1/isis.1 \
	  bash-completion/completions/isis zsh/site-functions/_isis fish/vendor_completions.d/isis.fish

deb: build ## Build a Debian package
	@scripts/need dpkg-dev
	@rm -rf $(DIST)/deb
	@$(MAKE) -s -o build install DESTDIR=$(DIST)/deb PREFIX=/usr \
	  LIBDIR=/usr/lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH) >/dev/null
	@$(PLACES) scripts/build-deb $(DIST)/deb $(DIST)
	@rm -rf $(DIST)/deb

interface: build ## Accept a change to the exported symbols or the headers' declarations
	scripts/list-interface $(BUILD)/libisis.so >tests/install/interface.txt

test-install: deb ## Test installing, the packages and the list of symbols
	@scripts/need pkg-config git man-db
	$(PLACES) MAKE='$(MAKE) -s -o build' CARGO='$(CARGO)' tests/install/run $(abspath $(BUILD))
