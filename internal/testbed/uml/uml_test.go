package uml_test

import (
	"os"
	"strings"
	"testing"

	"github.com/inssp/inssp/internal/testbed/stp"
	"github.com/inssp/inssp/internal/testbed/tools"
	"github.com/inssp/inssp/internal/testbed/uml"
)

func TestRunReturnsOutputAndStatus(t *testing.T) {
	t.Parallel()
	tools.Need(t, tools.UML)
	r, err := uml.Run(t.Context(), []string{"WORD=it's $HOME"}, "sh", "-c", `echo "$WORD"; exit 7`)
	if want := (uml.Result{Output: "it's $HOME\n", Status: 7}); err != nil || r != want {
		t.Errorf("got %+v, %v; want %+v", r, err, want)
	}
}

func TestSTPListensOnKernelSCTP(t *testing.T) {
	t.Parallel()
	if !uml.Enter(t) {
		return
	}
	s := stp.New(t, stp.Config{SCTP: true, Servers: []stp.AS{{PointCode: 100, RoutingContext: 1}}})
	endpoints, err := os.ReadFile("/proc/net/sctp/eps")
	_, port, _ := strings.Cut(s.Addr(), ":")
	if err != nil || !strings.Contains(string(endpoints), " "+port+" ") {
		t.Errorf("no SCTP endpoint on port %s: %v\n%s", port, err, endpoints)
	}
}
