package main

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/inssp/inssp/internal/testbed/tools"
)

const startTimeout = time.Minute

// site is the servers of one trial. Each trial has new ones, so that none inherits
// another's overload.
type site struct {
	*bench
	dir       string
	processes []*tools.Process
}

func (b *bench) newSite() (*site, error) {
	dir, err := os.MkdirTemp(b.dir, "site-")
	return &site{bench: b, dir: dir}, err
}

func (s *site) close() {
	for _, p := range slices.Backward(s.processes) {
		p.Kill()
	}
}

// start runs a server, and waits until ready returns nil.
func (s *site) start(ctx context.Context, name string, cmd *exec.Cmd, ready func() error) (*tools.Process, error) {
	cmd.Dir = s.dir
	p, err := tools.Start(cmd, filepath.Join(s.dir, name+".out"))
	if err == nil {
		s.processes = append(s.processes, p)
		ctx, cancel := context.WithTimeout(ctx, startTimeout)
		defer cancel()
		err = p.Await(ctx, ready)
	}
	if err != nil {
		return nil, fmt.Errorf("starting %s: %w", name, err)
	}
	return p, nil
}

func listening(address string) func() error {
	return func() error {
		c, err := net.Dial("tcp", address)
		if err != nil {
			return err
		}
		return c.Close()
	}
}

// server is a process and the host and port that it listens on.
type server struct {
	*tools.Process
	address string
}

func (s *site) startRedis(ctx context.Context) (r server, err error) {
	program, err := tools.Redis.Find()
	if err != nil {
		return r, err
	}
	port, err := tools.FreePort()
	if err != nil {
		return r, err
	}
	r.address = tools.Loopback(port)
	cmd := program.Command(ctx, "--bind", "127.0.0.1", "--port", fmt.Sprint(port), "--save", "")
	r.Process, err = s.start(ctx, "redis", cmd, listening(r.address))
	return r, err
}

// fill returns an embedded file with each word of the pairs replaced by the next.
func fill(name string, pairs ...string) string {
	text, err := files.ReadFile("files/" + name)
	if err != nil {
		panic(err)
	}
	return strings.NewReplacer(pairs...).Replace(string(text))
}

func (s *site) startSCF(ctx context.Context) (scf server, err error) {
	port, err := tools.FreePort()
	if err != nil {
		return scf, err
	}
	scf.address = tools.Loopback(port)
	if err := tools.WriteFiles(s.dir, map[string]string{"scf.yaml": fill("scf.yaml", "@SCF@", scf.address)}); err != nil {
		return scf, err
	}
	scf.Process, err = s.start(ctx, "scf", exec.CommandContext(ctx, s.inssp, "scf", "-q", "-c", "scf.yaml"), listening(scf.address))
	return scf, err
}

// processorTime returns the seconds that a process's threads, past and present, have
// run; pid 0 is this process. It is zero for one that has ended.
func processorTime(pid int) float64 {
	var t unix.Timespec
	_ = unix.ClockGettime(int32(^pid<<3|2), &t) // the clock of clock_getcpuclockid(3)
	return float64(t.Nano()) / 1e9
}

// machineTime returns the seconds for which the machine's cores have been busy or stolen.
func machineTime() float64 {
	stat, _ := os.ReadFile("/proc/stat") // without it, no other load is reported
	var user, nice, system, idle, wait, irq, soft, steal float64
	_, _ = fmt.Sscanf(string(stat), "cpu %f %f %f %f %f %f %f %f", &user, &nice, &system, &idle, &wait, &irq, &soft, &steal)
	return (user + nice + system + irq + soft + steal) / 100
}

// endedChildrenTime returns the seconds that the children which have ended ran for.
func endedChildrenTime() float64 {
	var u unix.Rusage
	_ = unix.Getrusage(unix.RUSAGE_CHILDREN, &u) // its arguments are valid
	return float64(u.Utime.Nano()+u.Stime.Nano()) / 1e9
}
