package socket

import (
	"io"
	"net"
	"os"
	"runtime"
	"syscall"
)

// Wrap returns a connection that behaves as c does, with CloseWrite. Any but a TCP
// connection is returned as it is.
func Wrap(c net.Conn) net.Conn {
	if tcp, ok := c.(*net.TCPConn); ok {
		if raw, err := tcp.SyscallConn(); err == nil {
			return &conn{tcp, raw}
		}
	}
	return c
}

// halfCloser leaves out the methods by which others would get round Read and Write.
type halfCloser interface {
	net.Conn
	CloseWrite() error
}

type conn struct {
	halfCloser
	raw syscall.RawConn
}

// flood is the least size of a buffer whose filling shows that more is waiting.
const flood = 4096

// transfer is read(2) or write(2). b is not empty.
func transfer(call, fd uintptr, b []byte) (int, syscall.Errno) {
	for {
		n, errno := system(call, fd, b)
		if errno == 0 {
			return n, 0
		} else if errno != syscall.EINTR {
			return 0, errno
		}
	}
}

func (c *conn) Read(b []byte) (n int, err error) {
	if len(b) == 0 {
		return 0, nil
	}
	var errno syscall.Errno
	err = c.raw.Read(func(fd uintptr) bool {
		n, errno = transfer(syscall.SYS_READ, fd, b)
		return errno != syscall.EAGAIN
	})
	if err == nil && errno == 0 && n == 0 {
		return 0, io.EOF
	}
	if n == len(b) && n >= flood {
		runtime.Gosched() // the monitor thread may sleep, and so not make a flooded reader give way
	}
	return n, c.failure("read", errno, err)
}

func (c *conn) Write(b []byte) (n int, err error) {
	var errno syscall.Errno
	err = c.raw.Write(func(fd uintptr) bool {
		for errno = 0; n < len(b) && errno == 0; {
			var more int
			more, errno = transfer(syscall.SYS_WRITE, fd, b[n:])
			n += more
		}
		return errno != syscall.EAGAIN
	})
	return n, c.failure("write", errno, err)
}

// failure gives an error the form that package net does.
func (c *conn) failure(op string, errno syscall.Errno, err error) error {
	if e, ok := err.(*net.OpError); ok { //nolint:errorlint // it is RawConn's own, and is renamed
		e.Op = op
	} else if err == nil && errno != 0 {
		return &net.OpError{Op: op, Net: "tcp", Source: c.LocalAddr(), Addr: c.RemoteAddr(), Err: os.NewSyscallError(op, errno)}
	}
	return err
}

func (c *conn) tryWrite(b []byte) (n int) {
	// Control, unlike Write, is not subject to the deadline of an earlier write.
	_ = c.raw.Control(func(fd uintptr) { n, _ = transfer(syscall.SYS_WRITE, fd, b) })
	return n
}

func (c *conn) spent() bool {
	var errno syscall.Errno
	err := c.raw.Control(func(fd uintptr) { _, errno = transfer(syscall.SYS_READ, fd, make([]byte, 1)) })
	return err != nil || errno != syscall.EAGAIN
}
