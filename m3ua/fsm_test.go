package m3ua

import (
	"cmp"
	"os"
	"strings"
	"testing"
	"testing/synctest"
)

var roles = []LinkConfig{{Role: ASP}, {Role: IPSP}, {Role: SG, Listen: listening}}

func TestEveryMessageInEveryState(t *testing.T) {
	text, err := os.ReadFile("testdata/states.txt")
	must(t, err)
	want := map[string][]string{}
	var role string
	for line := range strings.Lines(string(text)) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "[") {
			role = strings.Trim(line, "[]")
		} else if cells := strings.Split(line, "|"); len(cells) == 4 {
			want[role+"/"+strings.TrimSpace(cells[0])] = cells[1:]
		}
	}
	equal(t, "the number of known messages", len(kinds), len(headers))
	for _, link := range roles {
		for name := range headers {
			row := link.Role.String() + "/" + name
			if want[row] == nil {
				t.Errorf("states.txt has no row %s", row)
			}
			for i, cell := range want[row] {
				from := StateDown + State(i)
				bubble(t, row+"/"+from.String(), func(t *testing.T) {
					equal(t, "the result", resultOf(t, link, from, name), strings.TrimSpace(cell))
				})
			}
		}
	}
}

func resultOf(t *testing.T, link LinkConfig, from State, name string) string {
	r := startRig(t, link)
	p := r.peer(0)
	p.bringTo(from)
	r.news()
	equal(t, "the state to start from", r.first().State, from)

	p.send(name, usual[name])
	result := describe(p.heard())
	if s := r.first(); s.State != from {
		result += " >" + s.State.String()
	} else if (name == "ERR" || strings.Contains(result, "ERR")) && s.LastError == nil {
		t.Error("the operator is not shown the ERR")
	}
	return cmp.Or(strings.Join(strings.Fields(result+" "+r.news()), " "), "-")
}

// FuzzAssociation sends any octets to each role in each state. Whatever we
// answer must be sound, and the node must stop with no goroutine left.
func FuzzAssociation(f *testing.F) {
	for i, name := range sortedNames() {
		f.Add(uint8(i), append(raw(name, usual[name], pContext(1)), raw("ASPAC", pOverride)...))
	}
	f.Fuzz(func(t *testing.T, start uint8, input []byte) {
		synctest.Test(t, func(t *testing.T) {
			r := startRig(t, roles[start%3])
			p := r.peer(0)
			p.bringTo(StateDown + State(start/3%3))
			_, _ = p.conn.Write(input[:min(len(input), 4096)]) // we may hang up part way
			for _, m := range p.heard() {
				if _, bad := parse(m); bad != nil {
					t.Errorf("we sent % x: %s", m, bad.detail)
				}
			}
		})
	})
}
