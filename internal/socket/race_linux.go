//go:build race

package socket

import (
	"errors"
	"syscall"
)

// system makes the ordinary calls, from which alone the race detector learns that a write
// precedes its read.
func system(call, fd uintptr, b []byte) (int, syscall.Errno) {
	ordinary := syscall.Write
	if call == syscall.SYS_READ {
		ordinary = syscall.Read
	}
	n, err := ordinary(int(fd), b)
	errno, _ := errors.AsType[syscall.Errno](err)
	return n, errno
}
