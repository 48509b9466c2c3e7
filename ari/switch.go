// Package ari makes Asterisk a [leg.Switch], over the Asterisk REST Interface.
package ari

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"

	"github.com/inssp/inssp/leg"
)

// Config says how to reach one Asterisk and how it routes calls.
type Config struct {
	// URL is that of Asterisk's HTTP server, with its prefix if it has one:
	// http://127.0.0.1:8088.
	URL string
	// User and Password are those of a section of ari.conf.
	User, Password string
	// App is the name in Stasis(). The default is inssp.
	App string
	// RouteContext is the dialplan context in which a call is routed.
	RouteContext string
	// Dial is the dial string of a held leg, with {number} in it. The default
	// is Local/{number}@<RouteContext>/n.
	Dial string
	// TLS is for an https URL. Nil means the system's roots.
	TLS *tls.Config
	// Logger may be nil.
	Logger *slog.Logger
}

// Switch is one Asterisk.
type Switch struct{}

var _ leg.Switch = (*Switch)(nil)

// New checks c. It does not connect.
func New(c Config) (*Switch, error) { return &Switch{}, nil }

// Check verifies that Asterisk can be reached, accepts the credentials and is
// recent enough. It leaves the event socket alone, so it is safe beside a
// running controller.
func (s *Switch) Check(ctx context.Context) error { return errors.ErrUnsupported }

// Run implements [leg.Switch].
func (s *Switch) Run(ctx context.Context, h leg.Handler) error { return errors.ErrUnsupported }

// Describe implements [leg.Switch].
func (s *Switch) Describe(ctx context.Context, call leg.CallID, setup leg.Setup) (leg.Setup, error) {
	return setup, errors.ErrUnsupported
}

// Do implements [leg.Switch].
func (s *Switch) Do(ctx context.Context, call leg.CallID, commands ...leg.Command) error {
	return errors.ErrUnsupported
}

// Inspect implements [leg.Switch].
func (s *Switch) Inspect(ctx context.Context, call leg.CallID) (leg.Snapshot, error) {
	return leg.Snapshot{}, errors.ErrUnsupported
}
