// Package node is the runtime of the SSP. It gives each call a mailbox, feeds the
// pure core from the switches, the signalling stack and the clock, and carries
// out what the core asks for.
package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/inssp/inssp/internal/config"
	"github.com/inssp/inssp/internal/stack"
	"github.com/inssp/inssp/leg"
	"github.com/inssp/inssp/m3ua"
	"github.com/inssp/inssp/sccp"
	"github.com/inssp/inssp/tcap"
)

// Switch is a switch and its name.
type Switch struct {
	Name string
	leg.Switch
}

// Options is what a node is made of.
type Options struct {
	Config   *config.Config
	Switches []Switch
	// Observers see every step of every call.
	Observers []Observer
	// Tap sees every M3UA message; it must not block.
	Tap    func(m3ua.Packet)
	Logger *slog.Logger
}

// Node is one SSP.
type Node struct {
	log       *slog.Logger
	service   atomic.Pointer[config.Service]
	stack     *stack.Stack
	exchanges []*exchange
	observers []Observer
	awaiting  awaiting
	changes   changes

	// ctx bounds the requests of the calls, and workers counts their goroutines.
	ctx     context.Context
	cancel  context.CancelFunc
	workers sync.WaitGroup
}

// New assembles a node. It opens nothing until Run.
func New(o Options) (*Node, error) {
	n := &Node{log: o.Logger, observers: o.Observers}
	if n.log == nil {
		n.log = slog.New(slog.DiscardHandler)
	}
	n.service.Store(o.Config.Service)
	var peers []sccp.Peer
	for _, p := range o.Config.Service.Peers {
		peers = append(peers, p.Address)
	}
	var err error
	n.stack, err = stack.New(&o.Config.Config, stack.Options{
		TCAP:  tcap.Config{Accept: n.accept, State: n.routeChanged},
		Peers: peers, Tap: o.Tap, Logger: n.log,
	})
	if err != nil {
		return nil, err
	}
	for _, sw := range o.Switches {
		n.exchanges = append(n.exchanges, &exchange{node: n, Switch: sw, calls: map[leg.CallID]*call{}})
	}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	return n, nil
}

// Run serves calls until ctx ends, and leaves those in progress as they are. It
// can be called once.
func (n *Node) Run(ctx context.Context) error {
	// The links outlast the calls, so that what those have queued is sent.
	linkCtx, closeLinks := context.WithCancel(context.WithoutCancel(ctx))
	g, ctx := errgroup.WithContext(ctx)
	g.Go(func() error { return n.stack.Run(linkCtx) })
	for _, e := range n.exchanges {
		g.Go(func() error { return e.Run(ctx, e) })
	}
	g.Go(func() error {
		<-ctx.Done()
		for _, e := range n.exchanges {
			e.close()
		}
		n.cancel()
		n.workers.Wait()
		closeLinks()
		return nil
	})
	return g.Wait()
}

// Links returns the node's M3UA links.
func (n *Node) Links() *m3ua.LinkSet { return n.stack.Links }

// Ready returns why the node cannot serve a call, or nil if it can.
func (n *Node) Ready() error {
	var reasons []error
	for _, e := range n.exchanges {
		err := e.down()
		if err == nil {
			reasons = nil
			break
		}
		reasons = append(reasons, fmt.Errorf("asterisk %s: %w", e.Name, err))
	}
	if !n.stack.Links.Active() {
		reasons = append(reasons, errors.New("no link is active"))
	}
	return errors.Join(reasons...)
}

// Calls counts the calls in progress.
func (n *Node) Calls() (count int) {
	for _, e := range n.exchanges {
		count += e.count()
	}
	return count
}

// Dialogues counts the open TCAP dialogues.
func (n *Node) Dialogues() int { return n.stack.TCAP.Stats().Transactions }

// Wait blocks until done reports true. It asks again whenever a link or a switch
// changes state, or a call ends.
func (n *Node) Wait(ctx context.Context, done func() bool) error {
	for {
		calls, links := n.changes.next(), n.stack.Links.Changed()
		if done() {
			return nil
		}
		select {
		case <-calls:
		case <-links:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// changes wakes those who wait, and costs nothing when no one does.
type changes struct{ waiting atomic.Pointer[chan struct{}] }

func (c *changes) next() <-chan struct{} {
	for {
		if ch := c.waiting.Load(); ch != nil {
			return *ch
		}
		c.waiting.CompareAndSwap(nil, new(make(chan struct{})))
	}
}

func (c *changes) signal() {
	if ch := c.waiting.Swap(nil); ch != nil {
		close(*ch)
	}
}
