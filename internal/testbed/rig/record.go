package rig

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/inssp/inssp/internal/decode"
	"github.com/inssp/inssp/internal/ladder"
	"github.com/inssp/inssp/m3ua"
	"github.com/inssp/inssp/sccp"
)

// The parties of a ladder.
const (
	Caller = "Caller"
	Switch = "Asterisk + inssp"
	Trunk  = "Trunk"
	SCF    = "SCF"
)

// managementSSN is the subsystem of SCCP management, which carries no TCAP.
const managementSSN = 1

// A Signal is a TCAP message that the SSP sent or received.
type Signal struct {
	Time time.Time
	Sent bool
	// M3UA is the message on the wire; of several segments, the last.
	M3UA []byte
	SCCP sccp.Message
	*decode.Message
}

// String returns the summary after ">" if the SSP sent it, and otherwise "<".
func (s Signal) String() string {
	if s.Sent {
		return "> " + s.Summary
	}
	return "< " + s.Summary
}

// Signalling is a record of Signals. It is safe for concurrent use.
type Signalling struct {
	mu       sync.Mutex
	segments sccp.Reassembler
	decoder  decode.Decoder
	signals  []Signal
	grown    chan struct{} // closed at the next signal, if anyone waits
}

func (s *Signalling) record(p m3ua.Packet, variant m3ua.Variant) {
	wire := slices.Clone(p.Bytes)
	data, err := m3ua.ParseData(wire)
	if err != nil {
		return
	}
	m, err := sccp.Parse(data.Payload, variant)
	if err != nil || m.Called.SSN == managementSSN {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	m, whole := s.segments.Add(now, data.OPC, m)
	if !whole {
		return
	}
	s.signals = append(s.signals, Signal{Time: now, Sent: p.Sent, M3UA: wire, SCCP: m, Message: s.decoder.Decode(m.Data)})
	if s.grown != nil {
		close(s.grown)
		s.grown = nil
	}
}

// All returns the signals so far, oldest first.
func (s *Signalling) All() []Signal {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clip(s.signals)
}

// At waits for the signal with this index, counting from 0.
func (s *Signalling) At(ctx context.Context, index int) (Signal, error) {
	for {
		s.mu.Lock()
		if s.grown == nil {
			s.grown = make(chan struct{})
		}
		signals, grown := s.signals, s.grown
		s.mu.Unlock()
		if index < len(signals) {
			return signals[index], nil
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return Signal{}, context.Cause(ctx)
		}
	}
}

// Ladder returns the SIP and TCAP messages after a time, leaving out 100 Trying,
// ACK and the responses that only confirm a BYE or a CANCEL. The calls on the trunk
// are numbered, since several may be up at once.
func (r *Rig) Ladder(since time.Time) *ladder.Diagram {
	d := &ladder.Diagram{Parties: []string{Caller, Switch, Trunk, SCF}, Gap: 28}
	add := func(at time.Time, far string, fromFar bool, text string) {
		if fromFar {
			d.Arrow(at, far, Switch, text)
		} else {
			d.Arrow(at, Switch, far, text)
		}
	}
	for _, s := range r.Signalling.All() {
		if s.Time.After(since) {
			add(s.Time, SCF, !s.Sent, s.Summary)
		}
	}
	if r.SIP == nil {
		return d
	}
	calls := map[string]int{}
	for _, e := range r.SIP.Events() {
		if !e.Time.After(since) || e.Status == 100 || e.Method == "ACK" || e.Status != 0 && e.Method != "INVITE" {
			continue
		}
		text := e.String()
		if id := e.Header("Call-ID"); e.Phone == Trunk {
			calls[id] = cmp.Or(calls[id], len(calls)+1)
			text = fmt.Sprintf("#%d %s", calls[id], text)
		}
		add(e.Time, e.Phone, e.Sent, text)
	}
	return d
}

// logBuffer is a log that can be read while it is written.
type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
