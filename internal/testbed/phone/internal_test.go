package phone

import (
	"bytes"
	"net"
	"testing"
)

// relay passes datagrams between a caller and the callee, but loses the first
// copy of each.
func relay(t *testing.T, callee *Phone) string {
	conn, err := listenUDP(0)
	check(t, err)
	done := make(chan struct{})
	t.Cleanup(func() { _ = conn.Close(); <-done })
	go func() {
		defer close(done)
		var caller net.Addr
		seen := map[string]bool{}
		for buf := make([]byte, 4096); ; {
			n, from, err := conn.ReadFrom(buf)
			if err != nil {
				return
			}
			to := callee.conn.LocalAddr()
			if from.String() == callee.Addr() {
				to = caller
			} else {
				caller = from
			}
			if seen[string(buf[:n])] {
				_, _ = conn.WriteTo(buf[:n], to)
			}
			seen[string(buf[:n])] = true
		}
	}()
	return conn.LocalAddr().String()
}

func TestCallSurvivesLoss(t *testing.T) {
	t.Parallel()
	caller, trunk := New(t, Config{Name: "caller"}), New(t, Config{Name: "trunk"})
	a := caller.Dial(relay(t, trunk.Phone), Invite{To: "1"})
	b := trunk.Accept()
	b.Answer()
	b.Hangup(31) // must wait for the ACK
	if end, want := a.WaitEnd(), (End{Method: "BYE", Status: 200, Cause: 31}); end != want {
		t.Errorf("end = %+v, want %+v", end, want)
	}
	if waiting := trunk.Waiting(); len(waiting) > 0 {
		t.Errorf("a repeated INVITE made more calls: %q", waiting)
	}
}

func TestMuLaw(t *testing.T) {
	// G.711 table 2a, scaled to 16 bits.
	for code, sample := range map[byte]int{0xff: 0, 0xfe: 8, 0xef: 132, 0x80: 32124, 0x00: -32124} {
		if expand(code) != float64(sample) || compress(sample) != code {
			t.Errorf("%#x expands to %v; %d compresses to %#x", code, expand(code), sample, compress(sample))
		}
	}
	if silence := sine(0, 0); !bytes.Equal(silence, bytes.Repeat([]byte{0xff}, frameSamples)) || hasSound([][]byte{silence}) {
		t.Errorf("silence is %x", silence)
	}
}

func TestEachToneIsHeardAlone(t *testing.T) {
	for hz := lowestTone; hz <= highestTone; hz += toneStep {
		frames := [][]byte{sine(hz, 0), sine(hz, 160), sine(hz, 320)}
		if tones := tonesIn(frames); len(tones) != 1 || tones[0] != hz {
			t.Errorf("%d Hz is heard as %v", hz, tones)
		}
	}
}
