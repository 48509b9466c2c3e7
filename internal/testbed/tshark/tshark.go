// Package tshark has Wireshark's dissectors judge our signalling messages.
// tshark is slow to start, so give it all of a test's messages at once.
package tshark

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"testing"

	"github.com/inssp/inssp/internal/testbed/tools"
)

// A Layer is the outermost protocol of the messages in a batch.
type Layer int

// The layers. SCCP and TCAP messages are wrapped in what lies below them.
const (
	M3UA Layer = iota
	SCCP
	TCAP
)

// Options say how to read a batch. The zero value is ITU, with INAP on SSN 191.
type Options struct {
	// Japan selects 16-bit point codes, TTC addresses and TTC ISUP parameters.
	Japan bool
	// INAPSSN is the subsystem that carries INAP; 191 if zero.
	INAPSSN uint8
	// CAMELSSN is the subsystem that carries CAP. If it is set, bare TCAP
	// messages are read as CAP; if not, as INAP, and 146 carries CAP.
	CAMELSSN uint8
	// Preferences are further settings, each "name:value".
	Preferences []string
}

func (o Options) inapSSN() uint8 { return cmp.Or(o.INAPSSN, 191) }

func (o Options) preferences() []string {
	inap, camel := fmt.Sprint(o.inapSSN()), fmt.Sprint(cmp.Or(o.CAMELSSN, 146))
	switch {
	case o.CAMELSSN == o.inapSSN():
		inap = ""
	case inap == camel:
		camel = ""
	}
	prefs := []string{"inap.ssn:" + inap, "camel.tcap.ssn:" + camel}
	if o.Japan {
		prefs = append(prefs, "mtp3.standard:Japan", "isup.variant:Japan National Standard (TTC)")
	}
	return append(prefs, o.Preferences...)
}

// Decode runs tshark once and returns a packet for each message, in order.
// The messages are one capture, so segments are reassembled in the last one.
func Decode(ctx context.Context, layer Layer, o Options, messages ...[]byte) ([]Packet, error) {
	program, err := tools.Tshark.Find()
	if err != nil {
		return nil, err
	}
	file, err := capture(layer, cmp.Or(o.CAMELSSN, o.inapSSN()), messages)
	if err != nil {
		return nil, err
	}
	profile, err := os.MkdirTemp("", "inssp-tshark-") // the user's own settings must not count
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(profile) }()

	args := []string{"-n", "-r", "-", "-T", "pdml"}
	for _, p := range o.preferences() {
		args = append(args, "-o", p)
	}
	var stderr bytes.Buffer
	cmd := program.Command(ctx, args...)
	cmd.Env = append(os.Environ(), "WIRESHARK_CONFIG_DIR="+profile)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(file), &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("tshark: %w: %s", err, &stderr)
	}
	packets, err := parsePDML(out)
	if err == nil && len(packets) != len(messages) {
		err = fmt.Errorf("tshark printed %d packets for %d messages", len(packets), len(messages))
	}
	return packets, err
}

// Run is Decode for a test.
func Run(t testing.TB, layer Layer, o Options, messages ...[]byte) []Packet {
	t.Helper()
	tools.Need(t, tools.Tshark)
	packets, err := Decode(t.Context(), layer, o, messages...)
	if err != nil {
		t.Fatal(err)
	}
	return packets
}
