package tools

import (
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"syscall"
)

// Ports come from below the kernel's ephemeral range and Asterisk's RTP range,
// so nothing takes one by chance between its choice and its use, or while its
// server restarts.
const firstPort, portCount = 10000, 10000

// FreePort returns a loopback port that is free for TCP and UDP. No other call
// returns it, in this process or another, for as long as this process lives.
func FreePort() (int, error) {
	start := rand.IntN(portCount)
	for i := range portCount {
		port := firstPort + (start+i)%portCount
		// The claim is an abstract socket name: like a port it belongs to the
		// network namespace, and it needs no cleaning up.
		fd, err := syscall.Socket(syscall.AF_UNIX, syscall.SOCK_DGRAM|syscall.SOCK_CLOEXEC, 0)
		if err != nil {
			return 0, fmt.Errorf("claiming a port: %w", err)
		}
		if syscall.Bind(fd, &syscall.SockaddrUnix{Name: fmt.Sprint("@inssp-port-", port)}) == nil && unused(port) {
			return port, nil
		}
		_ = syscall.Close(fd)
	}
	return 0, fmt.Errorf("no port from %d to %d is free: is the loopback interface up?", firstPort, firstPort+portCount-1)
}

func unused(port int) bool {
	// A child forked meanwhile would hold the trial sockets until its exec.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	for _, kind := range []int{syscall.SOCK_STREAM, syscall.SOCK_DGRAM} {
		fd, err := syscall.Socket(syscall.AF_INET, kind|syscall.SOCK_CLOEXEC, 0)
		if err != nil {
			return false
		}
		err = syscall.Bind(fd, &syscall.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}})
		_ = syscall.Close(fd)
		if err != nil {
			return false
		}
	}
	return true
}

// FreeAddress returns a loopback address of the caller's own, for a server
// whose port cannot be chosen.
func FreeAddress() (netip.Addr, error) {
	n, err := FreePort()
	return netip.AddrFrom4([4]byte{127, 1, byte(n >> 8), byte(n)}), err
}

// Loopback returns "127.0.0.1:port".
func Loopback(port int) string { return net.JoinHostPort("127.0.0.1", fmt.Sprint(port)) }
