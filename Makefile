# Each target gets what it needs; `make help` lists them.

GO       ?= go
PKGS     ?= ./...
FUZZTIME ?= 30s
CALLS    ?= 10000
RATE     ?= 20
export GO

.PHONY: build test chaos lint fuzz generate tools demo lab help

build: ## Build the static binary bin/inssp
	CGO_ENABLED=0 $(GO) build -trimpath -o bin/inssp ./cmd/inssp

test: tools ## Run the tests of PKGS with the race detector; TESTFLAGS go to go test
	$(GO) mod download
	INSSP_REQUIRE_TOOLS=1 scripts/isolated $(GO) test $$(scripts/race-flag) -timeout 30m $(TESTFLAGS) $(PKGS)

lint: ## Run go vet and golangci-lint on PKGS
	$(GO) vet $(PKGS)
	scripts/golangci-lint run $(PKGS)

fuzz: ## Run every fuzz target of PKGS for FUZZTIME each
	scripts/fuzz $(FUZZTIME) $(PKGS)

generate: ## Regenerate the generated code and documents
	$(GO) generate $(PKGS)

chaos: tools ## Place CALLS calls while nodes, links and Redis fail, and measure overload
	INSSP_REQUIRE_TOOLS=1 scripts/isolated $(GO) test -count=1 -v -timeout 2h ./test/chaos -run 'Chaos|Rolling|Overload' -calls $(CALLS) -rate $(RATE)

tools: ## Fetch Asterisk and the other test tools that are missing
	$(GO) run ./internal/testbed/cmd/fetch

demo: ## Route a real call through Asterisk, inssp and the lab SCF
	$(GO) run ./internal/testbed/cmd/demo

lab: ## The same, left running for a softphone
	$(GO) run ./internal/testbed/cmd/demo -stay

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-10s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)
