package uml

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/inssp/inssp/internal/testbed/tools"
)

const (
	insideVariable = "INSSP_IN_UML"
	testTimeout    = 3 * time.Minute
)

// Inside reports whether this process runs in a guest.
func Inside() bool { return os.Getenv(insideVariable) != "" }

// Enter moves a test into a guest:
//
//	if !uml.Enter(t) {
//		return
//	}
//
// On the host it runs this one test again in a guest, fails t unless it passed
// there, and returns false. In the guest it returns true. A boot takes seconds,
// so group the cases as subtests of one test.
func Enter(t testing.TB) bool {
	t.Helper()
	if Inside() {
		return true
	}
	tools.Need(t, tools.UML)
	binary := testBinary(t)
	pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
	env := []string{"CI=" + os.Getenv("CI"), "INSSP_REQUIRE_TOOLS=" + os.Getenv("INSSP_REQUIRE_TOOLS")}
	ctx, cancel := context.WithTimeout(t.Context(), testTimeout+time.Minute)
	defer cancel()
	r, err := Run(ctx, env, binary, "-test.v", "-test.run="+pattern, "-test.timeout="+testTimeout.String())
	// The margin keeps the guest's verdicts from being counted as the host's.
	t.Logf("in User-Mode Linux:\n| %s", strings.ReplaceAll(strings.TrimSpace(r.Output), "\n", "\n| "))
	switch {
	case err != nil:
		t.Fatal(err)
	case r.Status != 0:
		t.Fatalf("the test ended with status %d in the guest", r.Status)
	case strings.Contains(r.Output, "--- SKIP: "+t.Name()+" "):
		t.Skip("skipped in the guest")
	case !strings.Contains(r.Output, "--- PASS: "+t.Name()+" "):
		t.Fatal("the test did not run in the guest")
	}
	return false
}

// testBinary returns the running binary or, if that has the race detector, the
// same package's tests built without it.
func testBinary(t testing.TB) string {
	t.Helper()
	info, ok := debug.ReadBuildInfo()
	if ok && !slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		self, err := os.Executable()
		if err != nil {
			t.Fatal(err)
		}
		return self
	}
	binary := filepath.Join(t.TempDir(), "guest.test")
	build := exec.CommandContext(t.Context(), "go", "test", "-c", "-race=false", "-vet=off", "-o", binary, ".")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("building the tests for the guest: %v\n%s", err, out)
	}
	return binary
}
