// Package tools finds, fetches and runs the outside programs that the tests
// and the demonstration are judged by. What the host lacks is unpacked from
// Debian into the user's cache directory; the host's packages never change.
package tools

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
)

// ErrMissing says that a tool is neither on PATH nor in the cache.
var ErrMissing = errors.New("not installed")

// A Tool is an outside program and the place to get it.
type Tool struct {
	Name string

	tree        tree
	path        string // in the tree
	versionFlag string
	private     bool // the host's copy, if any, is not good enough
	direct      bool // runs without the tree's loader
}

var (
	telephony = tree{"telephony", "sid", []string{"asterisk", "asterisk-core-sounds-en-gsm", "osmo-stp"}}
	guest     = tree{"uml", "bookworm", []string{"user-mode-linux", "busybox-static"}}
)

// The tools. osmo-stp is always private because M3UA over TCP is newer than
// Debian 12's, and the guest's two because the kernel must match its modules
// and busybox must be static.
var (
	Asterisk = Tool{Name: "asterisk", tree: telephony, path: "usr/sbin/asterisk", versionFlag: "-V"}
	OsmoSTP  = Tool{Name: "osmo-stp", tree: telephony, path: "usr/bin/osmo-stp", versionFlag: "--version", private: true}
	UML      = Tool{Name: "linux.uml", tree: guest, path: "usr/bin/linux.uml", versionFlag: "--version", private: true, direct: true}
	Busybox  = Tool{Name: "busybox", tree: guest, path: "bin/busybox", versionFlag: "--help", private: true, direct: true}
	Tshark   = Tool{Name: "tshark", tree: tree{"tshark", "bookworm", []string{"tshark"}}, path: "usr/bin/tshark", versionFlag: "--version"}
	SIPp     = Tool{Name: "sipp", tree: tree{"sipp", "bookworm", []string{"sip-tester"}}, path: "usr/bin/sipp", versionFlag: "-v"}
	Redis    = Tool{Name: "redis-server", tree: tree{"redis", "bookworm", []string{"redis-server"}}, path: "usr/bin/redis-server", versionFlag: "--version"}
)

// All lists every tool.
func All() []Tool { return []Tool{Asterisk, OsmoSTP, UML, Busybox, Tshark, SIPp, Redis} }

// A Program is a tool that has been found.
type Program struct {
	// Path is the executable. Run it with Command or Argv, since a private
	// one may need its own loader.
	Path string
	// Root is the folder that holds its usr/: "/" for the host's copy.
	Root string

	tool   Tool
	loader []string
}

// Find locates the tool without using the network. The error wraps ErrMissing
// if Fetch would help.
func (t Tool) Find() (*Program, error) {
	if !t.private {
		if path, err := exec.LookPath(t.Name); err == nil {
			return &Program{Path: path, Root: "/", tool: t}, nil
		}
	}
	root, err := t.tree.dir()
	if err != nil {
		return nil, err
	}
	p := &Program{Path: filepath.Join(root, t.path), Root: root, tool: t}
	if _, err := os.Stat(p.Path); err != nil {
		return nil, fmt.Errorf("%s is %w: run `go run ./internal/testbed/cmd/fetch %[1]s`, or `make test`", t.Name, ErrMissing)
	}
	if !t.direct {
		if p.loader, err = loader(root); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// Fetch is Find that first downloads a missing tool, reporting on progress.
func (t Tool) Fetch(ctx context.Context, progress io.Writer) (*Program, error) {
	p, err := t.Find()
	if !errors.Is(err, ErrMissing) {
		return p, err
	}
	if err := t.tree.fetch(ctx, progress); err != nil {
		return nil, fmt.Errorf("fetching %s: %w", t.Name, err)
	}
	return t.Find()
}

// loader returns the words that run a program against a tree's own libraries,
// which may be newer than the host's.
func loader(root string) ([]string, error) {
	found := glob(root, "usr/lib/*-linux-gnu*/ld-linux*.so.*", "lib/*-linux-gnu*/ld-linux*.so.*")
	if len(found) == 0 {
		return nil, fmt.Errorf("%s has no dynamic loader: delete the folder and fetch it again", root)
	}
	libs := glob(root, "usr/lib/*-linux-gnu*", "lib/*-linux-gnu*", "usr/lib")
	return []string{found[0], "--library-path", strings.Join(libs, ":")}, nil
}

func glob(root string, patterns ...string) []string {
	var all []string
	for _, pattern := range patterns {
		found, _ := filepath.Glob(filepath.Join(root, pattern)) // the patterns are constant
		all = append(all, found...)
	}
	return all
}

// Glob returns the files under Root that match the patterns, in their order.
func (p *Program) Glob(patterns ...string) []string { return glob(p.Root, patterns...) }

// Argv returns the whole command line that runs the program with args.
func (p *Program) Argv(args ...string) []string {
	return append(append(append([]string{}, p.loader...), p.Path), args...)
}

// Command returns a command that is killed when ctx ends or this process dies.
func (p *Program) Command(ctx context.Context, args ...string) *exec.Cmd {
	argv := p.Argv(args...)
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

var versions sync.Map // by path; tshark takes a while to say

// Version returns the first line that the program prints about itself.
func (p *Program) Version() (string, error) {
	if v, ok := versions.Load(p.Path); ok {
		return v.(string), nil
	}
	var stderr strings.Builder
	cmd := p.Command(context.Background(), p.tool.versionFlag)
	cmd.Stderr = &stderr
	out, err := cmd.Output() // SIPp exits with 99 here, so the output decides
	line, _, _ := strings.Cut(strings.TrimSpace(string(out)), "\n")
	if line == "" {
		return "", fmt.Errorf("%s does not run: %w", p.Path, errors.Join(err, errors.New(stderr.String())))
	}
	versions.Store(p.Path, line)
	return line, nil
}
