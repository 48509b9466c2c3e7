package m3ua

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func sortedNames() []string { return slices.Sorted(maps.Keys(headers)) }

func TestDataBytes(t *testing.T) {
	for _, c := range []struct {
		data                Data
		appearance, context optional
		hex                 string
	}{
		{Data{}, optional{}, optional{}, "01000101 00000018 02100010 00000000 00000000 00000000"},
		{Data{OPC: 0x3fff, DPC: 0xa082, SI: 3, NI: 2, MP: 1, SLS: 15, Payload: []byte{9}}, optional{}, some(5),
			"01000101 00000024 00060008 00000005 02100011 00003fff 0000a082 0302010f 09000000"},
		{Data{OPC: 1, DPC: 2, SI: 5, Payload: []byte{1, 2, 3, 4}}, some(0), some(0xffffffff),
			"01000101 0000002c 02000008 00000000 00060008 ffffffff 02100014 00000001 00000002 05000000 01020304"},
	} {
		equal(t, "the encoding", fmt.Sprintf("%x", appendData(nil, c.data, c.appearance, c.context)), fmt.Sprintf("%x", unhex(c.hex)))
		got, err := ParseData(unhex(c.hex))
		equal(t, "the error", err, nil)
		equal(t, "the value", fmt.Sprint(got), fmt.Sprint(c.data))
	}
}

func TestParseData(t *testing.T) {
	const unpadded = "01000101 00000019 02100011 00000001 00000002 03000000 09"
	for _, hex := range []string{unpadded, unpadded + "000000"} {
		d, err := ParseData(unhex(hex))
		equal(t, "DATA whose length leaves out the padding", fmt.Sprintf("%x %v", d.Payload, err), "09 <nil>")
	}
	for _, msg := range [][]byte{raw("BEAT"), unhex("01000901 00000008")} {
		_, err := ParseData(msg)
		equal(t, "not DATA", errors.Is(err, ErrNotData), true)
	}
	whole := raw("DATA", pFrom(far))
	for n := range len(whole) {
		_, err := ParseData(whole[:n])
		mentions(t, err, "malformed M3UA message")
	}
	_, err := ParseData(append(whole, 0))
	mentions(t, err, "29 octets gives its length as 28")
}

func TestDataSurvivesAnyParameterOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		label := rapid.SliceOfN(rapid.Byte(), 4, 4).Draw(t, "label")
		d := Data{
			OPC: PointCode(rapid.Uint32().Draw(t, "opc")), DPC: PointCode(rapid.Uint32().Draw(t, "dpc")),
			SI: label[0], NI: label[1], MP: label[2], SLS: label[3],
			Payload: rapid.SliceOfN(rapid.Byte(), 0, MaxPayload).Draw(t, "payload"),
		}
		context := some(rapid.Uint32().Draw(t, "context"))
		sent := message(appendData(nil, d, optional{}, context))
		params := rapid.Permutation([]param{
			context.as(tagRoutingContext),
			{tagProtocolData, sent.get(tagProtocolData)},
			{0x7000, rapid.SliceOf(rapid.Byte()).Draw(t, "unknown")},
		}).Draw(t, "order")
		for _, b := range [][]byte{sent, encode(kindDATA, params...)} {
			got, err := ParseData(b)
			if err != nil || len(b)%4 != 0 || fmt.Sprint(got) != fmt.Sprint(d) || message(b).word(tagRoutingContext) != context {
				t.Fatalf("% x reads as %v, %v", b, got, err)
			}
		}
	})
}

func FuzzParseData(f *testing.F) {
	for _, name := range sortedNames() {
		f.Add(raw(name, usual[name], pContext(1)))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		d, err := ParseData(b)
		if err != nil {
			return
		}
		once := appendData(nil, d, optional{}, optional{})
		again, err := ParseData(once)
		if err != nil || fmt.Sprint(again) != fmt.Sprint(d) || !bytes.Contains(b, once[12:24+len(d.Payload)]) {
			t.Errorf("% x reads as %v, and then as %v, %v", b, d, again, err)
		}
	})
}
