package tools

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

// Need finds a tool for a test and logs its version. A missing tool is
// handled by Unavailable.
func Need(t testing.TB, tool Tool) *Program {
	t.Helper()
	p, err := tool.Find()
	if errors.Is(err, ErrMissing) {
		Unavailable(t, err)
	}
	if err != nil {
		t.Fatal(err)
	}
	version, err := p.Version()
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("%s: %s", tool.Name, version)
	return p
}

// Unavailable skips the test for the given reason, but fails it if CI or
// INSSP_REQUIRE_TOOLS is set, as the latter is by `make test`.
func Unavailable(t testing.TB, reason error) {
	t.Helper()
	if os.Getenv("CI") != "" || os.Getenv("INSSP_REQUIRE_TOOLS") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// Port is FreePort for a test.
func Port(t testing.TB) int {
	t.Helper()
	port, err := FreePort()
	if err != nil {
		t.Fatal(err)
	}
	return port
}

// Vectors returns the path of a file of outside test vectors, which are not
// ours to distribute, and skips the test where it is absent. $INSSP_VECTORS
// names their folder.
func Vectors(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("INSSP_VECTORS")
	if dir == "" {
		root, err := ModuleRoot()
		if err != nil {
			t.Fatal(err)
		}
		dir = filepath.Join(root, "..", "shared", "vectors")
	}
	path := filepath.Join(dir, name)
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
		t.Skipf("the outside vectors %s are not in %s: set INSSP_VECTORS to their folder", name, dir)
	}
	return path
}

// ModuleRoot returns the checkout that holds the working directory.
func ModuleRoot() (string, error) {
	start, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for dir := start; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir, nil
		}
	}
	return "", fmt.Errorf("no go.mod at or above %s: run this from the checkout", start)
}
