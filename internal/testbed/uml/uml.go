// Package uml runs a command under User-Mode Linux, which gives kernel SCTP
// to a host that lacks it. It needs no privilege and no disk image.
//
// The guest sees the host's files read-only, has a writable $TMPDIR, and has
// no network but its own loopback.
package uml

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"github.com/inssp/inssp/internal/testbed/tools"
)

// A Result is what a command left behind.
type Result struct {
	Output string // standard output and error
	Status int
}

// modules are in the order of their dependencies.
var modules = []string{"lib/crc-ccitt", "net/ipv6/ipv6", "net/ipv4/udp_tunnel", "net/ipv6/ip6_udp_tunnel", "net/sctp/sctp"}

// supervisor ends the whole process group that the kernel makes for itself,
// whose helper processes would outlive a signal to the kernel alone.
const supervisor = `trap 'kill -s KILL -- $! -$!' TERM; "$@" & wait $!`

// Run boots a guest, runs argv in the current directory with env ("NAME=value")
// added to a minimal environment, and powers off. A command that fails is a
// Status; an error means that the guest failed or ctx ended.
//
// A program built with the race detector does not fit the guest's address space.
func Run(ctx context.Context, env []string, argv ...string) (Result, error) {
	kernel, err := tools.UML.Find()
	if err != nil {
		return Result{}, err
	}
	work, err := os.MkdirTemp("", "inssp-uml-")
	if err != nil {
		return Result{}, err
	}
	defer func() { _ = os.RemoveAll(work) }()
	script, err := initScript(kernel, work, env, argv)
	if err != nil {
		return Result{}, err
	}
	if err := os.WriteFile(filepath.Join(work, "init"), []byte(script), 0o755); err != nil {
		return Result{}, err
	}

	boot := kernel.Argv("mem=1G", "uml_dir="+work, "root=/dev/root", "rootfstype=hostfs",
		"rootflags=/", "ro", "init="+filepath.Join(work, "init"), "con=null", "con0=null,fd:1", "quiet")
	cmd := exec.Command("/bin/sh", append([]string{"-c", supervisor, "uml"}, boot...)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	// The guest's memory is a file in TMPDIR; a container's /dev/shm is too small for it.
	cmd.Env = []string{"HOME=" + work, "TMPDIR=" + work}
	guest, err := tools.Start(cmd, filepath.Join(work, "console"))
	if err != nil {
		return Result{}, fmt.Errorf("starting User-Mode Linux: %w", err)
	}
	select {
	case <-guest.Done():
	case <-ctx.Done():
		guest.Stop()
	}

	// Either file is missing if the guest did not get that far.
	output, _ := os.ReadFile(filepath.Join(work, "output"))
	status, _ := os.ReadFile(filepath.Join(work, "status"))
	r := Result{Output: string(output)}
	if r.Status, err = strconv.Atoi(strings.TrimSpace(string(status))); err != nil {
		return r, errors.Join(ctx.Err(), fmt.Errorf("the guest did not finish %s; its console ends:\n%s", argv[0], tools.Tail(guest.Log(), 30)))
	}
	return r, nil
}

func initScript(kernel *tools.Program, work string, env, argv []string) (string, error) {
	if len(argv) == 0 {
		return "", errors.New("no command to run in the guest")
	}
	busybox, err := tools.Busybox.Find()
	if err != nil {
		return "", err
	}
	cache, err := tools.CacheDir()
	if err != nil {
		return "", err
	}
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	var paths []string
	for _, m := range modules {
		found := kernel.Glob("usr/lib/uml/modules/*/kernel/" + m + ".ko")
		if len(found) == 0 {
			return "", fmt.Errorf("%s has no kernel module %s", kernel.Root, m)
		}
		paths = append(paths, found[0])
	}
	env = append([]string{"PATH=" + os.Getenv("PATH"), "TMPDIR=" + filepath.Join(work, "tmp"), "INSSP_CACHE=" + cache, insideVariable + "=1"}, env...)
	return fmt.Sprintf(`#!/bin/sh
B=%s W=%s
trap '"$B" poweroff -f' EXIT
set -e
"$B" mount -t proc proc /proc
"$B" mount -t hostfs -o "$W" none "$W"
"$B" mkdir "$W/tmp"
"$B" mount -t tmpfs none "$W/tmp"
for module in %s; do "$B" insmod "$module"; done
"$B" ip link set lo up
echo none >/proc/sys/net/sctp/cookie_hmac_alg # the kernel has no HMAC, and listen would fail
cd %s
set +e
/usr/bin/env %s %s >"$W/output" 2>&1
echo $? >"$W/status"
`, quote(busybox.Path), quote(work), quote(paths...), quote(dir), quote(env...), quote(argv...)), nil
}

func quote(words ...string) string {
	quoted := make([]string, len(words))
	for i, w := range words {
		quoted[i] = "'" + strings.ReplaceAll(w, "'", `'\''`) + "'"
	}
	return strings.Join(quoted, " ")
}
