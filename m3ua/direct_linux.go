//go:build !386

package m3ua

import (
	"io"
	"net"
	"runtime"
	"syscall"
	"unsafe"
)

// directSocket reads and writes a non-blocking socket by raw system calls. An ordinary call
// tells the runtime that it may block, which in an idle process wakes the monitor thread,
// at more cost than a dialogue.
type directSocket struct{ syscall.RawConn }

// newDirectSocket returns nil if c is no socket.
func newDirectSocket(c net.Conn) *directSocket {
	if socket, ok := c.(syscall.Conn); ok {
		if raw, err := socket.SyscallConn(); err == nil {
			return &directSocket{raw}
		}
	}
	return nil
}

// transfer is read(2) or write(2).
func transfer(call uintptr, fd int, b []byte) (int, error) {
	// The race detector learns only from the ordinary calls that a write precedes its read.
	switch {
	case raceDetector && call == syscall.SYS_READ:
		return syscall.Read(fd, b)
	case raceDetector:
		return syscall.Write(fd, b)
	}
	n, _, errno := syscall.RawSyscall(call, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(b))), uintptr(len(b)))
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// Read waits in the runtime's poller until there is something to read.
func (s *directSocket) Read(b []byte) (n int, _ error) {
	err := retry(s.RawConn.Read, "read", func(fd int) (err error) {
		n, err = transfer(syscall.SYS_READ, fd, b)
		return err
	})
	switch {
	case err != nil:
		return 0, err
	case n == 0:
		return 0, io.EOF
	case n == len(b):
		// The monitor thread may sleep, and so not make a flooded reader give way to the writer.
		runtime.Gosched()
	}
	return n, nil
}

// tryWrite returns how much of b the socket took.
func (s *directSocket) tryWrite(b []byte) (n int) {
	// Control, unlike Write, is not subject to the deadline of the last batch.
	_ = s.Control(func(fd uintptr) { n, _ = transfer(syscall.SYS_WRITE, int(fd), b) })
	return max(n, 0)
}
