package ari

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"
	"github.com/goccy/go-json" // five times as fast as encoding/json on events

	"github.com/inssp/inssp/leg"
)

const (
	maxEvent   = 1 << 20 // octets
	maxBacklog = 100_000 // events that may arrive while the calls are surveyed
)

// timing is how the event socket is watched and opened again.
type timing struct {
	ping, silence         time.Duration
	handshake             time.Duration
	firstRetry, lastRetry time.Duration
	replaced              time.Duration // the longest that another controller is left in peace
}

var defaultTiming = timing{
	ping: time.Second, silence: 2 * time.Second,
	handshake:  3 * time.Second,
	firstRetry: 100 * time.Millisecond, lastRetry: 2 * time.Second,
	replaced: 30 * time.Second,
}

var errReplaced = errors.New("another controller has taken the Stasis application; stop it, or give each an app of its own")

// Run implements [leg.Switch]. Disconnected is also called when the first
// attempt to connect fails, and whenever the reason changes. Run returns nil
// when ctx ends, leaving the calls as they are, and may then be called again.
func (s *Switch) Run(ctx context.Context, h leg.Handler) error {
	s.mu.Lock()
	running := s.handler != nil
	if !running {
		s.handler = h
	}
	s.mu.Unlock()
	if running {
		return errors.New("ari: the switch is running already")
	}

	var wg sync.WaitGroup
	for range workers {
		wg.Go(func() { s.work(ctx) })
	}
	wg.Go(func() { s.patrol(ctx) })
	s.reconnect(ctx)
	wg.Wait()

	s.mu.Lock()
	s.handler = nil
	s.mu.Unlock()
	s.rest.closeIdle()
	return nil
}

func (s *Switch) reconnect(ctx context.Context) {
	delay, reported := s.timing.firstRetry, ""
	for ctx.Err() == nil {
		began := time.Now()
		err := s.stream(ctx)

		s.mu.Lock()
		wasConnected := s.connected
		s.connected = false
		if ctx.Err() == nil && (wasConnected || err.Error() != reported) {
			reported = err.Error()
			s.handler.Disconnected(err)
		}
		s.mu.Unlock()

		// A socket that opens and is closed at once does not end the back-off.
		if wasConnected && time.Since(began) > s.timing.lastRetry {
			delay = s.timing.firstRetry
		}
		if errors.Is(err, errReplaced) {
			s.giveWay(ctx)
		}
		sleep(ctx, delay/2+rand.N(delay/2))
		delay = min(2*delay, s.timing.lastRetry)
	}
}

// giveWay waits for the other controller to leave. Asterisk shows that only
// once the application has no channels, so the wait is bounded.
func (s *Switch) giveWay(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, s.timing.replaced)
	defer cancel()
	for sleep(ctx, s.timing.ping) {
		if refused(s.rest.do(ctx, get("applications/"+s.app, nil)), http.StatusNotFound) {
			return
		}
	}
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// eventSocket is one connection's event stream.
type eventSocket struct {
	conn  *websocket.Conn
	heard atomic.Uint64 // counts events
	// Until the handler has been told Connected, events wait in backlog, which
	// Switch.mu guards.
	backlog []*event
}

// closeWait bounds the closing handshake.
const closeWait = 500 * time.Millisecond

// stream follows one event socket until it fails.
func (s *Switch) stream(ctx context.Context) error {
	conn, err := s.open(ctx, s.app)
	if err != nil {
		return fmt.Errorf("opening the event socket at %sevents: %w", s.rest.base, explain(err))
	}
	conn.SetReadLimit(maxEvent)
	sock := &eventSocket{conn: conn}

	// The reader outlives ctx, to hear Asterisk's half of the closing handshake.
	stop := ctx
	reading, stopReading := context.WithCancel(context.WithoutCancel(ctx))
	defer stopReading()
	ctx, fail := context.WithCancelCause(ctx)
	var wg sync.WaitGroup
	wg.Go(func() { fail(s.read(reading, sock)) })
	wg.Go(func() { fail(s.ping(ctx, sock)) })
	if err := s.begin(ctx, sock); err != nil {
		fail(err)
	} else if err := s.dismissWitnesses(ctx); err != nil {
		s.log.Debug("the applications of witnesses were not looked for", "error", err)
	}
	fail(s.echo(ctx, sock))
	if stop.Err() != nil {
		closeInOrder(conn, stopReading)
	}
	_ = conn.CloseNow()
	wg.Wait()
	return context.Cause(ctx)
}

// closeInOrder makes the closing handshake. If Asterisk finds a socket dead by writing to it,
// it keeps the application, and new calls wait in Stasis in place of going on in the dialplan.
func closeInOrder(conn *websocket.Conn, stopReading context.CancelFunc) {
	defer stopReading()
	defer time.AfterFunc(closeWait, stopReading).Stop()
	_ = conn.Close(websocket.StatusNormalClosure, "")
}

func (s *Switch) open(ctx context.Context, app string) (*websocket.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, s.timing.handshake)
	defer cancel()
	conn, resp, err := websocket.Dial(ctx, s.rest.base+"events?app="+app, &websocket.DialOptions{ //nolint:bodyclose // Dial owns the body
		HTTPClient: s.rest.upgrader(),
		HTTPHeader: http.Header{"Authorization": {s.rest.authorization}},
	})
	if err != nil && resp != nil && resp.StatusCode != http.StatusSwitchingProtocols {
		return nil, &refusal{status: resp.StatusCode}
	}
	return conn, withoutURL(err)
}

// begin learns what Asterisk holds, tells the handler, and lets events flow.
func (s *Switch) begin(ctx context.Context, sock *eventSocket) error {
	// Asterisk forgets the filter whenever the application has no channels.
	if err := s.rest.do(ctx, filterEvents(s.app, followed...)); err != nil {
		return err
	}
	found, err := s.survey(ctx)
	if err != nil {
		return err
	}
	// The pong follows the StasisStart of any new call that the survey saw.
	if err := sock.conn.Ping(ctx); err != nil {
		return fmt.Errorf("the event socket was lost: %w", err)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	s.connected = true
	s.handler.Connected(s.adopt(found, sock.backlog))
	for _, e := range sock.backlog {
		s.apply(e)
	}
	sock.backlog = nil
	return nil
}

// read never waits for a request or a call: Asterisk drops a slow reader.
func (s *Switch) read(ctx context.Context, sock *eventSocket) error {
	var data bytes.Buffer
	for e := new(event); ; *e = (event{}) {
		_, message, err := sock.conn.Reader(ctx)
		if data.Reset(); err == nil {
			_, err = data.ReadFrom(message)
		}
		if err != nil {
			return fmt.Errorf("the event socket was lost: %w", err)
		}
		sock.heard.Add(1)
		if err := json.Unmarshal(data.Bytes(), e); err != nil {
			s.log.Warn("an event from Asterisk cannot be read", "error", err)
			continue
		}
		if e.Type == applicationReplaced {
			return errReplaced
		}
		s.mu.Lock()
		if s.connected {
			s.apply(e)
		} else {
			sock.backlog = append(sock.backlog, new(*e))
		}
		full := len(sock.backlog) > maxBacklog
		s.mu.Unlock()
		if full {
			return fmt.Errorf("more than %d events came before Asterisk had listed its calls", maxBacklog)
		}
	}
}

func (s *Switch) ping(ctx context.Context, sock *eventSocket) error {
	for sleep(ctx, s.timing.ping) {
		heard := sock.heard.Load()
		wait, cancel := context.WithTimeout(ctx, s.timing.silence)
		err := sock.conn.Ping(wait)
		cancel()
		if errors.Is(err, context.DeadlineExceeded) && sock.heard.Load() == heard {
			return fmt.Errorf("the event socket has been silent for %v; Asterisk or the network has stalled", s.timing.silence)
		}
	}
	return ctx.Err()
}

var errDeaf = errors.New("the event socket is open, but Asterisk no longer sends the application's events to it")

// echo has Asterisk send an event whenever none has come for a while. If one
// socket closes just as another opens, Asterisk may end the new one's
// application, and only this shows it.
func (s *Switch) echo(ctx context.Context, sock *eventSocket) error {
	for heard := sock.heard.Load(); sleep(ctx, s.timing.ping); heard = sock.heard.Load() {
		if sock.heard.Load() != heard {
			continue
		}
		err := s.rest.do(ctx, post("events/user/echo", "application", s.app))
		if refused(err, http.StatusNotFound) {
			return errDeaf
		}
		for sent := time.Now(); err == nil && sock.heard.Load() == heard && sleep(ctx, s.timing.ping/10); {
			if time.Since(sent) > s.timing.silence {
				return errDeaf
			}
		}
	}
	return ctx.Err()
}
