// Package stp runs osmo-stp, an M3UA signalling gateway that we did not write.
package stp

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/inssp/inssp/internal/testbed/tools"
)

const (
	vtyPort      = 4239
	startTimeout = time.Minute
)

// An STP is one osmo-stp. Any number can run at once. Stop, Kill and Restart
// are not safe for concurrent use.
type STP struct {
	// Config has its ports filled in.
	Config
	*tools.Process

	dir string
	vty netip.AddrPort
}

// Start runs an STP with its files in dir, and returns once it listens.
func Start(ctx context.Context, dir string, c Config) (*STP, error) {
	c, err := c.withPorts()
	if err != nil {
		return nil, err
	}
	vty, err := tools.FreeAddress()
	if err != nil {
		return nil, err
	}
	if err := tools.WriteFiles(dir, map[string]string{"osmo-stp.cfg": c.text(vty)}); err != nil {
		return nil, err
	}
	s := &STP{Config: c, dir: dir, vty: netip.AddrPortFrom(vty, vtyPort)}
	if err := s.Restart(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

// New is Start for a test. It stops the STP at the end, and shows its log if
// the test failed.
func New(t testing.TB, c Config) *STP {
	t.Helper()
	tools.Need(t, tools.OsmoSTP)
	s, err := Start(t.Context(), t.TempDir(), c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		s.Kill()
		if t.Failed() {
			t.Logf("osmo-stp's log ends:\n%s", tools.Tail(s.Log(), 40))
		}
	})
	return s
}

// Restart kills the STP if it runs, and starts it again on the same ports.
func (s *STP) Restart(ctx context.Context) error {
	program, err := tools.OsmoSTP.Find()
	if err != nil {
		return err
	}
	if s.Process != nil {
		s.Kill()
	}
	cmd := program.Command(context.Background(), "-c", filepath.Join(s.dir, "osmo-stp.cfg"))
	process, err := tools.Start(cmd, filepath.Join(s.dir, "osmo-stp.log"))
	if err != nil {
		return fmt.Errorf("starting osmo-stp: %w", err)
	}
	s.Process = process
	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	// The VTY answers from the main loop, so only after every port is bound.
	if err := s.Await(ctx, func() error { _, err := s.VTY(ctx, "show version"); return err }); err != nil {
		s.Kill()
		return fmt.Errorf("osmo-stp did not start: %w", err)
	}
	return nil
}

// Addr returns the host and port that ASPs connect to.
func (s *STP) Addr() string { return tools.Loopback(s.Port) }

// URL returns Addr with its scheme, tcp:// or sctp://.
func (s *STP) URL() string { return s.transport() + "://" + s.Addr() }

// Source returns the host and port that an ASP must connect from, given its
// indexes in Servers and SourcePorts.
func (s *STP) Source(as, asp int) string { return tools.Loopback(s.Servers[as].SourcePorts[asp]) }

// VTY runs a command such as "show cs7 instance 0 asp" and returns its output.
func (s *STP) VTY(ctx context.Context, command string) (string, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", s.vty.String())
	if err != nil {
		return "", err
	}
	defer func() { _ = conn.Close() }()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()

	r := bufio.NewReader(conn)
	if _, err := readToPrompt(r); err != nil {
		return "", err
	}
	if _, err := fmt.Fprintf(conn, "%s\r\n", command); err != nil {
		return "", err
	}
	out, err := readToPrompt(r)
	_, out, _ = strings.Cut(out, "\n") // the echo
	return strings.ReplaceAll(out, "\r", ""), err
}

func readToPrompt(r *bufio.Reader) (string, error) {
	for text := ""; ; {
		more, err := r.ReadString('>')
		if err != nil {
			return "", fmt.Errorf("reading osmo-stp's VTY: %w", err)
		}
		text += more
		if out, ok := strings.CutSuffix(text, "OsmoSTP>"); ok {
			return out, nil
		}
	}
}
