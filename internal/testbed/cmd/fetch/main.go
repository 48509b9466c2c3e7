// Fetch gets the named test tools, or all of them, and prints their versions.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/inssp/inssp/internal/testbed/tools"
)

func main() { os.Exit(run(os.Args[1:])) }

func run(names []string) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	var known []string
	for _, tool := range tools.All() {
		known = append(known, tool.Name)
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			fmt.Fprintf(os.Stderr, "fetch: unknown tool %q; known: %s\n", name, strings.Join(known, ", "))
			return 2
		}
	}
	for _, tool := range tools.All() {
		if len(names) > 0 && !slices.Contains(names, tool.Name) {
			continue
		}
		if err := fetch(ctx, tool); err != nil {
			fmt.Fprintln(os.Stderr, "fetch:", err)
			return 1
		}
	}
	return 0
}

func fetch(ctx context.Context, tool tools.Tool) error {
	p, err := tool.Fetch(ctx, os.Stderr)
	if err != nil {
		return err
	}
	version, err := p.Version()
	if err != nil {
		return err
	}
	fmt.Printf("%-13s %s\n", tool.Name, version)
	return nil
}
