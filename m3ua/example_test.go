package m3ua_test

import (
	"context"
	"fmt"
	"log"
	"sync"

	"github.com/inssp/inssp/m3ua"
)

// inbox is an MTP3 user that passes its messages on.
type inbox chan m3ua.Data

func (in inbox) Status(m3ua.Status) {}

func (in inbox) Data(d m3ua.Data) {
	select {
	case in <- d:
	default: // a handler must not block
	}
}

// A client sends one message to a server in the same process.
func Example() {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	received := make(inbox, 1)
	start := func(link m3ua.LinkConfig) *m3ua.LinkSet {
		links, err := m3ua.New(m3ua.Config{Links: []m3ua.LinkConfig{link}})
		check(err)
		running.Go(func() { check(links.Run(ctx, received)) })
		return links
	}

	url, err := start(m3ua.LinkConfig{Name: "scf", Listen: "tcp://127.0.0.1:0"}).ListenAddress(ctx, "scf")
	check(err)
	client := start(m3ua.LinkConfig{Connect: url})
	check(client.Wait(ctx, client.Active))
	check(client.Send(m3ua.Data{OPC: 100, DPC: 200, SI: 3, Payload: []byte("hello")}))

	d := <-received
	fmt.Printf("%s from %s\n", d.Payload, m3ua.ITU.FormatPointCode(d.OPC))
	// Output: hello from 0-12-4
}
