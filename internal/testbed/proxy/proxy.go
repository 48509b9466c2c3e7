// Package proxy is a TCP relay on loopback whose connections a test can cut or
// freeze.
package proxy

import (
	"net"
	"sync"
	"testing"
)

// Proxy relays connections to one address.
type Proxy struct {
	listener net.Listener
	target   string
	wg       sync.WaitGroup

	mu       sync.Mutex
	changed  *sync.Cond
	mode     mode
	conns    map[net.Conn]bool
	accepted int
}

type mode int

const (
	relaying mode = iota
	frozen
	cut
)

// New starts a proxy to target, a host and port, which lasts until the test ends.
func New(t testing.TB, target string) *Proxy {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	p := &Proxy{listener: l, target: target, conns: map[net.Conn]bool{}}
	p.changed = sync.NewCond(&p.mu)
	p.wg.Go(func() {
		for {
			conn, err := l.Accept()
			if err != nil {
				return
			}
			p.wg.Go(func() { p.serve(conn) })
		}
	})
	t.Cleanup(func() {
		_ = l.Close()
		p.Cut()
		p.wg.Wait()
	})
	return p
}

// Addr returns the host and port to connect to.
func (p *Proxy) Addr() string { return p.listener.Addr().String() }

// Accepted returns how many connections have been made to the proxy.
func (p *Proxy) Accepted() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.accepted
}

// Cut closes every connection, and each new one, until Restore.
func (p *Proxy) Cut() { p.enter(cut) }

// Freeze holds back all data and closings, on new connections too, until Restore.
func (p *Proxy) Freeze() { p.enter(frozen) }

// Restore relays again, beginning with what was held back.
func (p *Proxy) Restore() { p.enter(relaying) }

func (p *Proxy) enter(m mode) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.mode = m; m == cut {
		for conn := range p.conns {
			_ = conn.Close()
		}
		clear(p.conns)
	}
	p.changed.Broadcast()
}

func (p *Proxy) serve(client net.Conn) {
	defer p.close(client)
	if !p.admit(client, 1) || !p.pass(client) {
		return
	}
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		return
	}
	defer p.close(server)
	if p.admit(server, 0) {
		p.wg.Go(func() { p.copy(client, server) })
		p.copy(server, client)
	}
}

func (p *Proxy) admit(conn net.Conn, count int) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.accepted += count
	p.conns[conn] = true
	return p.mode != cut
}

// pass waits out a freeze, and tells whether the connection is still open.
func (p *Proxy) pass(conn net.Conn) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	for p.mode == frozen && p.conns[conn] {
		p.changed.Wait()
	}
	return p.conns[conn]
}

func (p *Proxy) close(conn net.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	_ = conn.Close()
	delete(p.conns, conn)
	p.changed.Broadcast()
}

func (p *Proxy) copy(to, from net.Conn) {
	defer p.close(to)
	buf := make([]byte, 16<<10)
	for {
		n, err := from.Read(buf)
		if !p.pass(from) {
			return
		}
		if _, werr := to.Write(buf[:n]); err != nil || werr != nil {
			return
		}
	}
}
