//go:build !linux || 386

package m3ua

import (
	"context"
	"io"
	"net"
	"syscall"
)

var reuseAddress func(network, address string, c syscall.RawConn) error

// directSocket is never made here.
type directSocket struct{ io.Reader }

func newDirectSocket(net.Conn) *directSocket { return nil }

func (*directSocket) tryWrite([]byte) int { return 0 }

type sctpTransport struct{}

func (sctpTransport) available() error { return ErrNoSCTP }

func (sctpTransport) dial(context.Context, endpoint, endpoint) (conn, error) { return nil, ErrNoSCTP }

func (sctpTransport) listen(context.Context, endpoint) (listener, error) { return nil, ErrNoSCTP }
