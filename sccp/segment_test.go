package sccp

import (
	"bytes"
	"errors"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/inssp/inssp/m3ua"
)

var epoch = time.Unix(1e9, 0)

func pattern(n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(i % 251)
	}
	return b
}

func TestAnyMessageSurvivesSegmentsInAnyOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := rapid.SampledFrom([]m3ua.Variant{m3ua.ITU, m3ua.Japan}).Draw(t, "variant")
		m := Message{
			Type: UDT, Called: drawAddress(t, v), Calling: drawAddress(t, v), Data: pattern(rapid.IntRange(1, MaxData).Draw(t, "size")),
			Sequenced: rapid.Bool().Draw(t, "class"), ReturnOnError: rapid.Bool().Draw(t, "return"),
		}
		payloads, err := encode(m, v, func() uint32 { return 0xff123456 })
		if err != nil {
			t.Fatal(err)
		}
		var r Reassembler
		for i, payload := range rapid.Permutation(payloads).Draw(t, "order") {
			part, err := Parse(payload, v)
			if err != nil || len(payload) > min(maxMessage(v), len(payloads[0])) {
				t.Fatalf("segment of %d octets: %v", len(payload), err)
			}
			got, whole := r.Add(epoch, 1, part)
			if whole != (i == len(payloads)-1) {
				t.Fatalf("whole is %v after segment %d of %d", whole, i+1, len(payloads))
			}
			if whole && (!bytes.Equal(got.Data, m.Data) || got.Called != m.Called || got.Calling != m.Calling ||
				got.Sequenced != m.Sequenced || got.ReturnOnError != m.ReturnOnError || r.Pending() != 0) {
				t.Fatalf("got %+v", got)
			}
		}
	})
}

func TestUDTWhereItFits(t *testing.T) {
	for _, c := range []struct {
		variant     m3ua.Variant
		address     Address
		size, count int
	}{
		{m3ua.ITU, at(1, 2), 252, 1}, {m3ua.ITU, at(1, 2), 253, 2},
		{m3ua.Japan, at(1, 2), 251, 1}, {m3ua.Japan, at(1, 2), 252, 2},
		{m3ua.ITU, Address{SSN: 2}, 255, 1}, {m3ua.ITU, Address{SSN: 2}, 256, 2},
		{m3ua.ITU, at(1, 2), 16 * 243, 16}, {m3ua.ITU, at(1, 2), 16*243 + 1, 0},
	} {
		payloads, err := encode(Message{Type: UDT, Called: c.address, Calling: c.address, Data: pattern(c.size)}, c.variant, func() uint32 { return 1 })
		if len(payloads) != c.count || errors.Is(err, ErrTooLong) != (c.count == 0) || c.count > 0 && (payloads[0][0] == byte(UDT)) != (c.count == 1) {
			t.Errorf("%+v: %d messages, %v", c, len(payloads), err)
		}
	}
}

func segment(reference uint32, first bool, remaining uint8, data string) Message {
	return Message{Type: XUDT, Data: []byte(data), Segment: &Segment{First: first, Remaining: remaining, Reference: reference}}
}

func TestReassembly(t *testing.T) {
	a, b, c := segment(1, true, 2, "a"), segment(1, false, 1, "b"), segment(1, false, 0, "c")
	for name, test := range map[string]struct {
		segments []Message
		want     string
	}{
		"repeated":              {[]Message{a, a, b, b, c}, "abc"},
		"missing":               {[]Message{a, c}, ""},
		"single":                {[]Message{segment(1, true, 0, "x")}, "x"},
		"interleaved":           {[]Message{a, segment(2, true, 1, "x"), b, segment(2, false, 0, "y"), c}, "xyabc"},
		"reference used again":  {[]Message{a, b, segment(1, true, 1, "x"), c}, "xc"},
		"count beyond first":    {[]Message{a, segment(1, false, 3, "x"), b, c}, ""},
		"stale before a first":  {[]Message{segment(1, false, 5, "x"), c, segment(1, true, 1, "y")}, ""},
		"same place, new bytes": {[]Message{a, b, segment(1, false, 1, "x"), c}, ""},
	} {
		var r Reassembler
		var got string
		for _, s := range test.segments {
			m, _ := r.Add(epoch, 1, s)
			got += string(m.Data)
		}
		if got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestReassemblyIsBounded(t *testing.T) {
	var r Reassembler
	completes := func(after time.Duration, opc PointCode, reference uint32) bool {
		_, whole := r.Add(epoch.Add(after), opc, segment(reference, false, 0, "b"))
		return whole
	}
	for i := range uint32(maxReassemblies + 1) {
		r.Add(epoch, 1, segment(i, true, 1, "a"))
	}
	if r.Pending() != maxReassemblies {
		t.Errorf("%d pending", r.Pending())
	}
	if !completes(0, 1, 1) || completes(0, 1, 0) {
		t.Error("the oldest, and only it, must make room")
	}
	if completes(0, 2, 9) {
		t.Error("joined segments of two signalling points")
	}
	if !completes(reassemblyTimeout-1, 1, 10) || completes(reassemblyTimeout, 1, 11) || r.Pending() != 1 {
		t.Errorf("wrong at the timeout; %d pending", r.Pending())
	}
}
