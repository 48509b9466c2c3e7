// Package tap records the signalling that M3UA links carry, and lets a test wait for it.
package tap

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/inssp/inssp/m3ua"
	"github.com/inssp/inssp/sccp"
)

// managementSSN is the subsystem of SCCP management, which carries no TCAP.
const managementSSN = 1

// A Message is a whole SCCP message for a TCAP.
type Message struct {
	Time     time.Time
	Sent     bool
	OPC, DPC m3ua.PointCode
	// M3UA is the message on the wire; of several segments, the last.
	M3UA []byte
	SCCP sccp.Message
	// Segments is how many SCCP messages carried it.
	Segments int
}

// A Log keeps a signal, of its user's type, for each Message. The zero value is ready,
// and it is safe for concurrent use.
type Log[S any] struct {
	mu       sync.Mutex
	segments sccp.Reassembler
	counts   map[m3ua.PointCode]int // the segments from each sender since its last Message
	signals  []S
	grown    chan struct{} // closed at the next signal, if anyone waits
}

// Add takes a packet from a link. If that completes a Message, read makes its signal or
// declines it. Calls of read do not overlap, and are in the order of the log.
func (l *Log[S]) Add(p m3ua.Packet, variant m3ua.Variant, read func(Message) (S, bool)) {
	wire := slices.Clone(p.Bytes)
	data, err := m3ua.ParseData(wire)
	if err != nil {
		return
	}
	segment, err := sccp.Parse(data.Payload, variant)
	if err != nil || segment.Called.SSN == managementSSN {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.counts == nil {
		l.counts = map[m3ua.PointCode]int{}
	}
	l.counts[data.OPC]++
	m := Message{Time: time.Now(), Sent: p.Sent, OPC: data.OPC, DPC: data.DPC, M3UA: wire, Segments: l.counts[data.OPC]}
	var whole bool
	if m.SCCP, whole = l.segments.Add(m.Time, m.OPC, segment); !whole {
		return
	}
	delete(l.counts, m.OPC)
	signal, ok := read(m)
	if !ok {
		return
	}
	l.signals = append(l.signals, signal)
	if l.grown != nil {
		close(l.grown)
		l.grown = nil
	}
}

// All returns the signals so far, oldest first.
func (l *Log[S]) All() []S {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clip(l.signals)
}

// Wait waits until done accepts the signals so far.
func (l *Log[S]) Wait(ctx context.Context, done func([]S) bool) error {
	for {
		l.mu.Lock()
		if l.grown == nil {
			l.grown = make(chan struct{})
		}
		signals, grown := slices.Clip(l.signals), l.grown
		l.mu.Unlock()
		if done(signals) {
			return nil
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
