package m3ua

import (
	"bytes"
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

// narrowConn takes room octets of each message that a sender tries, and all of a batch.
type narrowConn struct {
	conn
	room, tries int
	wire        []byte
}

func (c *narrowConn) tryWrite(m message) int {
	n := min(c.room, len(m))
	c.wire, c.tries = append(c.wire, m[:n]...), c.tries+1
	return n
}

func (c *narrowConn) write(batch []byte) error         { c.wire = append(c.wire, batch...); return nil }
func (c *narrowConn) SetWriteDeadline(time.Time) error { return nil }
func (c *narrowConn) closeWrite() error                { return nil }

func TestSenderWritesOnlyAfterALull(t *testing.T) {
	for _, room := range []int{0, 5, maxMessage} {
		bubble(t, fmt.Sprint("room for ", room), func(t *testing.T) {
			var want, tapped []byte
			c := &narrowConn{room: room}
			set := &LinkSet{tap: func(p Packet) { tapped = append(tapped, p.Bytes...) }}
			a := &association{set: set, link: new(link), conn: c, queue: newQueue(maxMessage), ended: context.Background()}
			send := func(sls uint8) {
				d := Data{OPC: near, DPC: far, SLS: sls, Payload: []byte("payload")}
				want = appendData(want, d, optional{}, optional{})
				equal(t, "accepted", a.queue.putData(d, optional{}, optional{}, a.tryData), true)
			}
			time.Sleep(lull)
			send(1)
			send(2)
			time.Sleep(lull)
			send(3) // it must not pass the second
			equal(t, "tries behind a queue", c.tries, 1)

			done := make(chan error)
			go func() { done <- a.write() }()
			synctest.Wait()
			time.Sleep(lull)
			send(4)
			a.queue.finish()
			must(t, <-done)
			equal(t, "tries", c.tries, 2)
			equal(t, "each is written once, in order", bytes.Equal(c.wire, want), true)
			equal(t, "each is tapped once, in order", bytes.Equal(tapped, want), true)
			equal(t, "the number sent", a.link.sent.Load(), 4)
		})
	}
}
