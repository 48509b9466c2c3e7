// Package ssp assembles what "inssp run" runs: a node on real Asterisk servers,
// with the services that an operator needs around it.
package ssp

import (
	"context"
	"fmt"
	"log/slog"
	"net"

	"golang.org/x/sync/errgroup"

	"github.com/inssp/inssp/internal/admin"
	"github.com/inssp/inssp/internal/config"
	"github.com/inssp/inssp/internal/node"
	"github.com/inssp/inssp/internal/store"
	"github.com/inssp/inssp/m3ua"
)

// Options is what a caller adds to the configuration. Only Logger is required.
type Options struct {
	Logger    *slog.Logger
	Observers []node.Observer
	Tap       func(m3ua.Packet)
}

// SSP is a node and its services.
type SSP struct {
	Node  *node.Node
	admin net.Listener
	store *store.Store
}

// New assembles an SSP and binds its admin address. Run must follow.
func New(c *config.Config, o Options) (*SSP, error) {
	options := node.Options{Config: c, Logger: o.Logger, Tap: o.Tap, Observers: append([]node.Observer{node.Log{Logger: o.Logger}}, o.Observers...)}
	for _, e := range c.Exchanges {
		sw, err := e.Switch(o.Logger.With("asterisk", e.Name))
		if err != nil {
			return nil, err
		}
		options.Switches = append(options.Switches, node.Switch{Name: e.Name, Switch: sw, Pulse: sw})
	}
	options.Store = c.Store.Open()
	n, err := node.New(options)
	if err != nil {
		return nil, err
	}
	s := &SSP{Node: n, store: options.Store}
	if c.Admin.Listen != "" {
		if s.admin, err = net.Listen("tcp", c.Admin.Listen); err != nil {
			return nil, fmt.Errorf("admin: %w; free the port or change admin.listen", err)
		}
		o.Logger.Info("admin listening", "address", s.admin.Addr().String())
	}
	return s, nil
}

// AdminAddress returns the address that the admin interface listens on, if any.
func (s *SSP) AdminAddress() string {
	if s.admin == nil {
		return ""
	}
	return s.admin.Addr().String()
}

// Run serves until stop ends, and then hands its calls over or drains them.
func (s *SSP) Run(stop context.Context) error {
	if s.store != nil {
		defer func() { _ = s.store.Close() }()
	}
	running, end := context.WithCancel(context.WithoutCancel(stop))
	g, ctx := errgroup.WithContext(running)
	g.Go(func() error { return s.Node.Run(ctx) })
	g.Go(func() error {
		defer end()
		select {
		case <-ctx.Done():
		case <-stop.Done():
			drain, cancel := context.WithTimeout(ctx, s.Node.Service().Limits.Drain)
			defer cancel()
			s.Node.Shutdown(drain)
		}
		return nil
	})
	if s.admin != nil {
		g.Go(func() error { return admin.Serve(ctx, s.admin, admin.Handler(s.Node)) })
	}
	return g.Wait()
}
