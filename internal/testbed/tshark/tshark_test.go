package tshark_test

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/inssp/inssp/internal/testbed/tshark"
)

// A Begin with InitialDP: service key 10, called party 0120.
const begin = "621b 480401020304 6c13 a111 020101 020100 3009 80010a 820403101002"

func octets(t *testing.T, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestTCAPBatch(t *testing.T) {
	t.Parallel()
	good := octets(t, begin)
	long := octets(t, "6282014a 480401020304 6c820140"+strings.Repeat("a106 020101 020137", 40))
	p := tshark.Run(t, tshark.TCAP, tshark.Options{}, good, good[:len(good)-3], long)

	p[0].Check(t, map[string]string{"inap.serviceKey": "10", "e164.called_party_number.digits": "0120"})
	if key, ok := p[0].Int("inap.serviceKey"); !ok || key != 10 {
		t.Errorf("service key = %d, %t", key, ok)
	}
	if _, ok := p[0].Int("inap.absent"); ok {
		t.Error("an absent field has a value")
	}
	if id := p[0].Bytes("tcap.otid"); !bytes.Equal(id, []byte{1, 2, 3, 4}) {
		t.Errorf("otid = %x", id)
	}
	if len(p[1].Problems) == 0 {
		t.Errorf("a truncated message has no problems:\n%s", p[1])
	}
	p[2].Check(t, map[string]string{"inap.code.local": strings.Repeat(",55", 40)[1:]})
}

func TestCAMEL(t *testing.T) {
	t.Parallel()
	p := tshark.Run(t, tshark.TCAP, tshark.Options{CAMELSSN: 191}, octets(t, begin))
	p[0].Check(t, map[string]string{"camel.serviceKey": "10", "inap.serviceKey": ""})
}

func TestJapaneseSCCP(t *testing.T) {
	t.Parallel()
	udt := octets(t, "0900 03070b 044382a0bf 04430100bf 1d"+begin)
	p := tshark.Run(t, tshark.SCCP, tshark.Options{Japan: true}, udt)
	p[0].Check(t, map[string]string{"sccp.called.pc": "41090", "inap.serviceKey": "10"})
}

func TestM3UA(t *testing.T) {
	t.Parallel()
	p := tshark.Run(t, tshark.M3UA, tshark.Options{}, octets(t, "01000301 00000008"))
	p[0].Check(t, map[string]string{"m3ua.message_class": "3", "m3ua.message_type": "1"})
}
