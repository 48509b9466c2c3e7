package ari

// HTTP connections that are written and read by whoever makes the request. net/http's
// Transport passes each request through two more goroutines, and waking them costs more
// than the request does.

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"sync"
	"time"

	"github.com/inssp/inssp/internal/socket"
)

const (
	// Asterisk closes connections beyond http.conf's sessionlimit (100), the
	// event socket's too, and idle ones after session_keep_alive (15 s).
	maxConnections = 32
	idleTimeout    = 10 * time.Second
	// freshFor is how long after a reply a connection is taken to be open without a look.
	freshFor = 50 * time.Millisecond

	requestTimeout = 5 * time.Second
	maxReply       = 64 << 20 // the list of all channels is the largest
)

type dialFunc func(ctx context.Context, network, address string) (net.Conn, error)

// endpoint is how Asterisk's HTTP server is reached.
type endpoint struct {
	address string
	tls     *tls.Config // nil for http
	dial    dialFunc
}

func newEndpoint(base *url.URL, config *tls.Config) *endpoint {
	e, port := &endpoint{dial: new(socket.Dialer).DialContext}, "80"
	if base.Scheme == "https" {
		e.tls, port = cmp.Or(config.Clone(), new(tls.Config)), "443"
		e.tls.ServerName, e.tls.NextProtos = cmp.Or(e.tls.ServerName, base.Hostname()), nil
	}
	e.address = net.JoinHostPort(base.Hostname(), cmp.Or(base.Port(), port))
	return e
}

// connection is one of a pool.
type connection struct {
	net.Conn
	// tcp is Conn, or what TLS runs over.
	tcp net.Conn
	// unread is how much more may be read for this reply.
	unread io.LimitedReader
	in     *bufio.Reader
	used   time.Time
}

func (e *endpoint) connect(ctx context.Context) (*connection, error) {
	tcp, err := e.dial(ctx, "tcp", e.address)
	if err != nil {
		return nil, err
	}
	c := &connection{Conn: tcp, tcp: tcp}
	if e.tls != nil {
		secure := tls.Client(tcp, e.tls)
		if err := secure.HandshakeContext(ctx); err != nil {
			_ = tcp.Close()
			return nil, err
		}
		c.Conn = secure
	}
	c.unread.R = c.Conn
	c.in = bufio.NewReader(&c.unread)
	return c, nil
}

// pool makes requests, a limited number at a time.
type pool struct {
	*endpoint
	// slots holds a token for each request under way.
	slots chan struct{}

	mu   sync.Mutex
	idle []*connection // the last used comes last
}

func newPool(e *endpoint, size int) *pool {
	return &pool{endpoint: e, slots: make(chan struct{}, size)}
}

// send writes a whole HTTP request, and returns the reply's status, and its body if that
// is wanted or the status is not a success. A request is never repeated.
func (p *pool) send(ctx context.Context, message []byte, wanted bool) (status int, body []byte, err error) {
	deadline := time.Now().Add(requestTimeout)
	c, err := p.take(ctx, deadline)
	if err != nil {
		return 0, nil, err
	}
	defer func() { <-p.slots }()
	_ = c.SetDeadline(deadline) // a closed connection fails below
	stop := context.AfterFunc(ctx, func() { _ = c.tcp.Close() })
	status, body, reusable, err := c.exchange(message, wanted)
	if stop() && reusable {
		p.put(c)
		return status, body, nil
	}
	_ = c.tcp.Close()
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = context.DeadlineExceeded
	} else if err != nil {
		err = cmp.Or(ctx.Err(), err)
	}
	return status, body, err
}

func (c *connection) exchange(message []byte, wanted bool) (status int, body []byte, reusable bool, err error) {
	if _, err := c.Write(message); err != nil {
		return 0, nil, false, err
	}
	c.unread.N = maxReply
	reply, err := http.ReadResponse(c.in, nil) //nolint:bodyclose // it is read to its end, or the connection is closed
	switch {
	case err != nil:
		return 0, nil, false, err
	case reply.Body == http.NoBody:
	case wanted || reply.StatusCode/100 != 2:
		body, err = io.ReadAll(reply.Body)
	default:
		_, err = io.Copy(io.Discard, reply.Body)
	}
	return reply.StatusCode, body, err == nil && !reply.Close && c.in.Buffered() == 0, err
}

// take returns a connection, and holds a slot for it.
func (p *pool) take(ctx context.Context, deadline time.Time) (c *connection, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	hasSlot := false
	select {
	case p.slots <- struct{}{}:
		if c, hasSlot = p.reuse(), true; c != nil {
			return c, nil
		}
	default:
	}
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	if !hasSlot {
		select {
		case p.slots <- struct{}{}:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	if c = p.reuse(); c == nil {
		if c, err = p.connect(ctx); err != nil {
			<-p.slots
		}
	}
	return c, err
}

// reuse returns an idle connection that is still open, or nil.
func (p *pool) reuse() *connection {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(p.idle) > 0 {
		c := p.idle[len(p.idle)-1]
		p.idle = p.idle[:len(p.idle)-1]
		if idle := time.Since(c.used); idle < freshFor || idle < idleTimeout && !socket.Spent(c.tcp) {
			return c
		}
		_ = c.tcp.Close()
	}
	return nil
}

func (p *pool) put(c *connection) {
	c.used = time.Now()
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) > 0 && c.used.Sub(p.idle[0].used) >= idleTimeout {
		_ = p.idle[0].tcp.Close()
		p.idle = p.idle[1:]
	}
	p.idle = append(p.idle, c)
}

func (p *pool) closeIdle() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.idle {
		_ = c.tcp.Close()
	}
	p.idle = nil
}
