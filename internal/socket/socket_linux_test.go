package socket

import (
	"errors"
	"io"
	"net"
	"syscall"
	"testing"

	"golang.org/x/net/nettest"
)

func pair() (near, far net.Conn, stop func(), err error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, nil, nil, err
	}
	defer func() { _ = l.Close() }()
	if near, err = net.Dial("tcp", l.Addr().String()); err != nil {
		return nil, nil, nil, err
	}
	if far, err = l.Accept(); err != nil {
		return nil, nil, nil, errors.Join(err, near.Close())
	}
	return Wrap(near), Wrap(far), func() { _, _ = near.Close(), far.Close() }, nil
}

func TestBehavesAsAConn(t *testing.T) { nettest.TestConn(t, pair) }

func TestSpent(t *testing.T) {
	near, far, stop, err := pair()
	if err != nil {
		t.Fatal(err)
	}
	defer stop()
	if Spent(near) {
		t.Error("a new connection is spent")
	}
	if err := far.(halfCloser).CloseWrite(); err != nil {
		t.Fatal(err)
	}
	if _, err := near.Read(make([]byte, 1)); !errors.Is(err, io.EOF) || !Spent(near) {
		t.Errorf("after the peer has closed, Read gives %v and Spent %v", err, Spent(near))
	}
}

func TestResetIsNamed(t *testing.T) {
	near, far, stop, err := pair()
	if err != nil {
		t.Fatal(err)
	}
	defer stop()
	if err := errors.Join(far.(*conn).halfCloser.(*net.TCPConn).SetLinger(0), far.Close()); err != nil {
		t.Fatal(err)
	}
	_, err = near.Read(make([]byte, 1))
	if e, ok := errors.AsType[*net.OpError](err); !ok || e.Op != "read" || !errors.Is(err, syscall.ECONNRESET) {
		t.Errorf("got %v", err)
	}
}

func TestTryWriteStopsAtAFullSocket(t *testing.T) {
	near, far, stop, err := pair()
	if err != nil {
		t.Fatal(err)
	}
	defer stop()
	var written int64
	for n, b := 1, make([]byte, 1<<20); n > 0; written += int64(n) {
		n = TryWrite(near, b)
	}
	if err := near.Close(); err != nil {
		t.Fatal(err)
	}
	if read, err := io.Copy(io.Discard, far); read != written || read == 0 {
		t.Errorf("%d octets were written, and %d read: %v", written, read, err)
	}
}
