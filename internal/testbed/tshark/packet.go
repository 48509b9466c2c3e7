package tshark

import (
	"encoding/hex"
	"encoding/xml"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// A Field is one line of tshark's tree, a protocol's heading included.
type Field struct {
	Name  string // as in a display filter: "inap.serviceKey"
	Text  string // the value as a filter has it: "10"
	Label string // the line as Wireshark shows it: "serviceKey: 10"
	Bytes []byte
	depth int
}

// A Packet is tshark's reading of one message.
type Packet struct {
	// Fields are in the order of the tree.
	Fields []Field
	// Problems are the expert warnings and errors, and malformed marks.
	Problems []string
}

// All returns every occurrence of a field.
func (p Packet) All(name string) []Field {
	return slices.DeleteFunc(slices.Clone(p.Fields), func(f Field) bool { return f.Name != name })
}

// Has reports whether a field or protocol is present.
func (p Packet) Has(name string) bool { return len(p.All(name)) > 0 }

// Text returns a field's values joined by commas; "" if it is absent.
func (p Packet) Text(name string) string {
	var texts []string
	for _, f := range p.All(name) {
		texts = append(texts, f.Text)
	}
	return strings.Join(texts, ",")
}

// Int returns a field's first value, if it is present and a number.
func (p Packet) Int(name string) (int64, bool) {
	all := p.All(name)
	if len(all) == 0 {
		return 0, false
	}
	digits, base := all[0].Text, 10
	if rest, ok := strings.CutPrefix(digits, "0x"); ok {
		digits, base = rest, 16
	}
	n, err := strconv.ParseInt(digits, base, 64)
	return n, err == nil
}

// Bytes returns the octets of a field's first occurrence; nil if it is absent.
func (p Packet) Bytes(name string) []byte {
	if all := p.All(name); len(all) > 0 {
		return all[0].Bytes
	}
	return nil
}

// String draws the tree with each field's name.
func (p Packet) String() string {
	var b strings.Builder
	for _, f := range p.Fields {
		fmt.Fprintf(&b, "%*s%s  [%s = %s]\n", 2*f.depth, "", f.Label, f.Name, f.Text)
	}
	return b.String()
}

// Check fails the test if the packet has problems, or if a field's Text is not
// as wanted, and then logs the tree.
func (p Packet) Check(t testing.TB, want map[string]string) {
	t.Helper()
	faults := slices.Clone(p.Problems)
	for _, name := range slices.Sorted(maps.Keys(want)) {
		if got := p.Text(name); got != want[name] {
			faults = append(faults, fmt.Sprintf("%s is %q, want %q", name, got, want[name]))
		}
	}
	if len(faults) > 0 {
		t.Errorf("tshark: %s\n%s", strings.Join(faults, "; "), p)
	}
}

// node is a packet, proto or field element of PDML.
type node struct {
	Name     string `xml:"name,attr"`
	Show     string `xml:"show,attr"`
	ShowName string `xml:"showname,attr"`
	Value    string `xml:"value,attr"`
	Children []node `xml:",any"`
}

func parsePDML(text []byte) ([]Packet, error) {
	var root node
	if err := xml.Unmarshal(text, &root); err != nil {
		return nil, fmt.Errorf("reading tshark's output: %w", err)
	}
	packets := make([]Packet, len(root.Children))
	for i, packet := range root.Children {
		for _, proto := range packet.Children {
			if !slices.Contains([]string{"geninfo", "frame", "exported_pdu"}, proto.Name) {
				packets[i].add(proto, 0)
			}
		}
	}
	return packets, nil
}

func (p *Packet) add(n node, depth int) {
	if n.Name == "_ws.malformed" || n.Name == "_ws.expert" && isWarning(n) {
		p.Problems = append(p.Problems, n.ShowName)
	}
	f := Field{Name: n.Name, Text: n.Show, Label: n.ShowName, depth: depth}
	if f.Label == "" {
		f.Label = n.Show
	}
	// A bit field's value has no leading zero.
	f.Bytes, _ = hex.DecodeString(strings.Repeat("0", len(n.Value)%2) + n.Value)
	p.Fields = append(p.Fields, f)
	for _, child := range n.Children {
		p.add(child, depth+1)
	}
}

func isWarning(expert node) bool {
	const warning = 0x600000 // Wireshark's PI_WARN; errors are above it
	return slices.ContainsFunc(expert.Children, func(n node) bool {
		severity, _ := strconv.ParseInt(n.Show, 0, 64)
		return n.Name == "_ws.expert.severity" && severity >= warning
	})
}
