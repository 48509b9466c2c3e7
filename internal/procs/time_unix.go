//go:build unix

package procs

import (
	"syscall"
	"time"
)

func processorTime() (_ time.Duration, known bool) {
	var u syscall.Rusage
	err := syscall.Getrusage(syscall.RUSAGE_SELF, &u)
	return time.Duration(u.Utime.Nano() + u.Stime.Nano()), err == nil
}
