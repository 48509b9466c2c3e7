// Package socket makes TCP connections cheaper for a process that is idle between any two
// messages.
//
// Go announces each read and write to its scheduler, in case it blocks. In an idle process
// that wakes the monitor thread, which then polls until the process is idle again, and costs
// more than the message does. The sockets of package net never block, so on Linux these
// connections leave the announcement out.
package socket

import (
	"context"
	"net"
)

// Dialer connects as its net.Dialer does, and returns what Wrap makes of that.
type Dialer struct{ net.Dialer }

// DialContext is net.Dialer's.
func (d *Dialer) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	c, err := d.Dialer.DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	return Wrap(c), nil
}

// Spent reports whether the peer of an idle connection from Wrap has closed it, or sent what
// was not asked for. It reports false if that cannot be told.
func Spent(c net.Conn) bool {
	known, ok := c.(interface{ spent() bool })
	return ok && known.spent()
}

// TryWrite writes as much of b as a connection from Wrap takes without waiting, which may be
// none. It leaves any error for Write to find, and must not run beside a Write.
func TryWrite(c net.Conn, b []byte) int {
	if known, ok := c.(interface{ tryWrite([]byte) int }); ok && len(b) > 0 {
		return known.tryWrite(b)
	}
	return 0
}
