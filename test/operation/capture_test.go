package operation

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

// A capture can be read while its node runs, is whole after a stop, and outlives the next start.
func TestCapture(t *testing.T) {
	s := newSite(t)
	s.flags = []string{"--pcap", s.path("x.pcapng")}
	decoded := func(name string) (string, error) {
		out, err := exec.CommandContext(t.Context(), program, "decode", s.path(name)).CombinedOutput()
		return string(out), err
	}

	n := s.run(usual)
	s.connect(s.Dial(translated), destination)()
	n.until("the call in the capture", func() bool {
		text, err := decoded("x.pcapng")
		return err == nil && strings.Contains(text, "Connect "+destination)
	})
	s.released(vacant, 1)
	n.terminate()

	s.run(usual).terminate()
	text, err := decoded("x.1.pcapng")
	if err != nil {
		t.Fatalf("%v:\n%s", err, text)
	}
	contains(t, text, "100 > 200: Begin: InitialDP key 10 called "+translated, "Connect "+destination,
		"Dialogue 2:", "called "+vacant, "200 > 100: End: ReleaseCall")
	lacks(t, text, "Dialogue 3:")
	info, err := os.Stat(s.path("x.pcapng"))
	if err != nil {
		t.Fatal(err)
	}
	if info.Mode().Perm() != 0o600 {
		t.Errorf("the capture has mode %s", info.Mode())
	}
}
