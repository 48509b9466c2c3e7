// Package redis runs real Redis servers on loopback for tests: one alone, a Sentinel
// group or a cluster. They keep nothing on disk, so a restart loses every key.
package redis

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	client "github.com/redis/go-redis/v9"

	"github.com/inssp/inssp/internal/testbed/tools"
)

// Config describes a server. The zero value is an open one.
type Config struct {
	Password string
	// TLS has the server speak only TLS, with a certificate of its own making.
	TLS bool
	// lines are added to the configuration file, and flags to the command line.
	lines string
	flags []string
}

// Server is one redis-server, which lasts until the test ends.
type Server struct {
	*tools.Process
	Port int
	// Client is connected to it.
	Client *client.Client
	// TLS trusts its certificate, if it has one.
	TLS *tls.Config

	t     testing.TB
	dir   string
	flags []string
}

// New starts a server and waits until it answers.
func New(t testing.TB, c Config) *Server {
	t.Helper()
	s := &Server{t: t, dir: t.TempDir(), Port: tools.Port(t), flags: c.flags}
	files, listen := map[string]string{}, fmt.Sprintf("port %d", s.Port)
	if c.TLS {
		var err error
		if files["cert.pem"], s.TLS, err = certificate(); err != nil {
			t.Fatal(err)
		}
		listen = fmt.Sprintf("port 0\ntls-port %d\ntls-cert-file cert.pem\ntls-key-file cert.pem\ntls-auth-clients no", s.Port)
	}
	if c.Password != "" {
		listen += "\nrequirepass " + strconv.Quote(c.Password)
	}
	files["redis.conf"] = "bind 127.0.0.1\n" + listen + "\n" + c.lines + "\n"
	if err := tools.WriteFiles(s.dir, files); err != nil {
		t.Fatal(err)
	}
	s.Client = client.NewClient(&client.Options{Addr: s.Addr(), Password: c.Password, TLSConfig: s.TLS, Protocol: 2, DisableIdentity: true, DialerRetries: 1})
	t.Cleanup(func() {
		if _ = s.Client.Close(); s.Process != nil {
			s.Kill()
		}
	})
	s.Restart()
	return s
}

// Addr returns the host and port.
func (s *Server) Addr() string { return tools.Loopback(s.Port) }

// Restart kills the server if it runs, and starts it again on the same port.
func (s *Server) Restart() {
	s.t.Helper()
	program, err := tools.Redis.Find()
	if err != nil {
		tools.Unavailable(s.t, err)
	}
	if s.Process != nil {
		s.Kill()
	}
	cmd := program.Command(context.Background(), append([]string{filepath.Join(s.dir, "redis.conf"), "--save", ""}, s.flags...)...)
	cmd.Dir = s.dir
	if s.Process, err = tools.Start(cmd, filepath.Join(s.dir, "log")); err != nil {
		s.t.Fatal(err)
	}
	s.await(func(ctx context.Context) error { return s.Client.Ping(ctx).Err() })
}

func (s *Server) await(ready func(context.Context) error) {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	if err := s.Await(ctx, func() error { return ready(ctx) }); err != nil {
		s.t.Fatal(err)
	}
}

// awaitReply waits until the reply to a command has some text.
func (s *Server) awaitReply(text string, command ...any) {
	s.t.Helper()
	s.await(func(ctx context.Context) error {
		reply, err := s.Client.Do(ctx, command...).Result()
		if got := fmt.Sprint(reply); err != nil || !strings.Contains(got, text) {
			return errors.Join(err, fmt.Errorf("%v gives %s, want %q", command, got, text))
		}
		return nil
	})
}

// MasterName is what the Sentinel of a Group calls its master.
const MasterName = "calls"

// Group is a master, its replica and a Sentinel.
type Group struct{ Master, Replica, Sentinel *Server }

// NewGroup returns once the group could fail over.
func NewGroup(t testing.TB) *Group {
	t.Helper()
	const replication = "repl-diskless-sync-delay 0\nrepl-diskless-load swapdb"
	g := &Group{Master: New(t, Config{lines: replication}), Replica: New(t, Config{lines: replication})}
	g.follow()
	g.Sentinel = New(t, Config{flags: []string{"--sentinel"}, lines: fmt.Sprintf(
		"sentinel monitor %[1]s 127.0.0.1 %[2]d 1\nsentinel down-after-milliseconds %[1]s 1000\nsentinel failover-timeout %[1]s 2000", MasterName, g.Master.Port)})
	g.Sentinel.awaitReply("master-link-status ok", "sentinel", "replicas", MasterName)
	return g
}

func (g *Group) follow() {
	g.Replica.awaitReply("OK", "replicaof", "127.0.0.1", g.Master.Port)
	g.Replica.awaitReply("master_link_status:up", "info", "replication")
}

// FailOver kills the master, waits for the Sentinel to promote the replica, and starts
// the old master as the new replica.
func (g *Group) FailOver() {
	g.Master.t.Helper()
	g.Sentinel.awaitReply("master-link-status ok", "sentinel", "replicas", MasterName)
	g.Master.Kill()
	g.Master, g.Replica = g.Replica, g.Master
	g.Sentinel.awaitReply(strconv.Itoa(g.Master.Port), "sentinel", "get-master-addr-by-name", MasterName)
	g.Sentinel.awaitReply("flags master link", "sentinel", "master", MasterName)
	g.Replica.flags = []string{"--replicaof", "127.0.0.1", strconv.Itoa(g.Master.Port)}
	g.Replica.Restart()
	g.follow()
}

// NewCluster returns three masters that share the slots.
func NewCluster(t testing.TB) (masters []*Server) {
	t.Helper()
	const slots, size = 16384, 3
	var buses []int
	for i := range size {
		buses = append(buses, tools.Port(t))
		s := New(t, Config{lines: fmt.Sprintf("cluster-enabled yes\ncluster-port %d", buses[i])})
		s.awaitReply("OK", "cluster", "addslotsrange", i*slots/size, (i+1)*slots/size-1)
		for j, other := range masters {
			s.awaitReply("OK", "cluster", "meet", "127.0.0.1", other.Port, buses[j])
		}
		masters = append(masters, s)
	}
	for _, s := range masters {
		s.awaitReply("cluster_state:ok", "cluster", "info")
	}
	return masters
}
