package m3ua

import (
	"sync"
	"time"
)

// controlReserve is the room beyond a queue's limit that only management
// messages may use, so that a burst of DATA cannot keep out a BEAT_ACK.
const controlReserve = 64 << 10

// lull is the least time between the DATA messages of sparse traffic. Their senders write
// them, which wakes no writer. Dense traffic is cheaper in batches.
const lull = 100 * time.Microsecond

// queue holds encoded messages end to end until the writer takes them all at once.
type queue struct {
	limit int
	ready chan struct{} // wakes the writer
	made  time.Time

	mu       sync.Mutex
	pending  batch
	lastData time.Duration // since made
	lulled   bool          // a lull came before the last DATA
	writing  bool          // the writer has a batch
	finished bool
}

// batch is messages end to end.
type batch struct {
	octets []byte
	// begun says that a sender has tapped the first message, and written is how much of it
	// the socket took.
	begun   bool
	written int
}

func newQueue(limit int) *queue {
	return &queue{limit: limit, ready: make(chan struct{}, 1), made: time.Now(), lulled: true}
}

// putData queues d. In sparse traffic it first offers the message to try, which must not wait,
// and returns how many octets it has written.
func (q *queue) putData(d Data, appearance, context optional, try func(message) int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	p, before := &q.pending, len(q.pending.octets)
	p.octets = appendData(p.octets, d, appearance, context)
	if q.sparse() && before == 0 && !q.writing && !q.finished {
		if p.begun, p.written = true, try(p.octets); p.written == len(p.octets) {
			*p = batch{octets: p.octets[:0]}
			return true
		}
	}
	return q.keep(before, q.limit)
}

// sparse notes a DATA message. It takes two lulls, since one may be the gap between bursts.
func (q *queue) sparse() bool {
	now, lulled := time.Since(q.made), q.lulled
	q.lastData, q.lulled = now, now-q.lastData >= lull
	return lulled && q.lulled
}

func (q *queue) putControl(msg []byte) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	before := len(q.pending.octets)
	q.pending.octets = append(q.pending.octets, msg...)
	return q.keep(before, q.limit+controlReserve)
}

// keep undoes the last append if it passed limit.
func (q *queue) keep(before, limit int) bool {
	if len(q.pending.octets) > limit {
		q.pending.octets = q.pending.octets[:before]
		return false
	}
	if before == 0 {
		q.wake()
	}
	return true
}

// finish tells the writer to stop after what is queued.
func (q *queue) finish() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.finished = true
	q.wake()
}

func (q *queue) wake() {
	select {
	case q.ready <- struct{}{}:
	default:
	}
}

// take returns all that is queued, and reuses spare for what comes next. No sender writes
// from then until release.
func (q *queue) take(spare []byte) (b batch, last bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	b, q.pending, q.writing = q.pending, batch{octets: spare[:0]}, true
	return b, q.finished
}

// release says that the batch last taken has been written.
func (q *queue) release() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.writing = false
}
