package operation

import (
	"os"
	"strings"
	"testing"
)

func TestReload(t *testing.T) {
	s := newSite(t)
	n := s.run(usual + "records: {file: calls.jsonl}\n")
	hangUp := s.connect(s.Dial(held), destination)
	s.connect(s.Dial("0800111222"), "0800111222")()
	lacks(t, n.log(), "take effect only")

	// The held call loses its trigger and its SCF, and every line of the file moves.
	next := "\n\n" + strings.NewReplacer(`"0120"`, `"0800"`, "name: main", "name: other").Replace(usual) + "records: {file: calls.jsonl}\n"
	n.reload(next)
	lacks(t, n.log(), "take effect only")
	s.connect(s.Dial("0800111222"), destination)()
	s.connect(s.Dial(translated), translated)()

	if err := os.Rename(s.path("calls.jsonl"), s.path("old.jsonl")); err != nil {
		t.Fatal(err)
	}
	n.reload(usual + "limits: {burst: 0}\nlog: {level: loud}\n")
	contains(t, n.log(), "not reloaded", "inssp.yaml:", "burst is 0", "level is")
	n.metrics("inssp_reload_alarm 1", `inssp_reloads_total{result="failed"} 1`)
	s.connect(s.Dial("0800111333"), destination)()

	n.reload(strings.Replace(next, "route_context: outbound", "route_context: elsewhere", 1) + "limits: {concurrent_calls: 1}\n")
	contains(t, n.log(), `take effect only at a restart" keys=asterisk.route_context`+"\n")
	s.released("0800111444", 42)
	n.metrics("inssp_reload_alarm 0", `inssp_reloads_total{result="ok"} 2`, "inssp_calls_refused_total 1")

	hangUp()
	n.metrics(`inssp_calls_total{failure="none",outcome="answered",scf="main"} 1`, "inssp_active_dialogues 0")
	n.terminate()
	old, rotated := read(t, s.path("old.jsonl")), read(t, s.path("calls.jsonl"))
	contains(t, old, "0800111222")
	lacks(t, old, "0800111333", translated)
	contains(t, rotated, "0800111333", held, `"failure":"overloaded"`)
}
