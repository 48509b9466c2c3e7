//go:build !linux || 386

package m3ua

import (
	"context"
	"syscall"
)

var reuseAddress func(network, address string, c syscall.RawConn) error

type sctpTransport struct{}

func (sctpTransport) available() error { return ErrNoSCTP }

func (sctpTransport) dial(context.Context, endpoint, endpoint) (conn, error) { return nil, ErrNoSCTP }

func (sctpTransport) listen(context.Context, endpoint) (listener, error) { return nil, ErrNoSCTP }
