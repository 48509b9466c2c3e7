package m3ua

import (
	"bytes"
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

// narrowConn takes room octets without waiting.
type narrowConn struct {
	conn
	room int
	wire []byte
}

func (c *narrowConn) tryWrite(batch []byte) int {
	n := min(c.room, len(batch))
	c.wire = append(c.wire, batch[:n]...)
	return n
}

func (c *narrowConn) write(batch []byte) error         { c.wire = append(c.wire, batch...); return nil }
func (c *narrowConn) SetWriteDeadline(time.Time) error { return nil }
func (c *narrowConn) closeWrite() error                { return nil }

func TestSenderWritesOnlySparseTraffic(t *testing.T) {
	for _, room := range []int{0, 5, maxMessage} {
		bubble(t, fmt.Sprint("room for ", room), func(t *testing.T) {
			var want, tapped []byte
			c := &narrowConn{room: room}
			set := &LinkSet{tap: func(p Packet) { tapped = append(tapped, p.Bytes...) }}
			a := &association{set: set, link: new(link), conn: c, queue: newQueue(maxMessage), ended: context.Background()}
			tries := 0
			try := func(m message) int { tries++; return a.tryData(m) }
			send := func(sls uint8) {
				d := Data{OPC: near, DPC: far, SLS: sls, Payload: []byte("payload")}
				want = appendData(want, d, optional{}, optional{})
				equal(t, "accepted", a.queue.putData(d, optional{}, optional{}, try), true)
			}
			time.Sleep(lull)
			send(1)
			send(2)
			for range 2 {
				time.Sleep(lull)
				send(3) // it must not pass the second
			}
			equal(t, "tries behind a queue", tries, 1)

			done := make(chan error)
			go func() { done <- a.write() }()
			synctest.Wait()
			time.Sleep(lull)
			send(4)
			synctest.Wait()
			send(5)
			synctest.Wait()
			time.Sleep(lull)
			send(6) // it may begin another burst
			a.queue.finish()
			must(t, <-done)
			equal(t, "tries", tries, 2)
			equal(t, "each is written once, in order", bytes.Equal(c.wire, want), true)
			equal(t, "each is tapped once, in order", bytes.Equal(tapped, want), true)
			equal(t, "the number sent", a.link.sent.Load(), 7)
		})
	}
}
