package sccp_test

import (
	"fmt"
	"log"

	"github.com/inssp/inssp/m3ua"
	"github.com/inssp/inssp/sccp"
)

func Example() {
	// In a program this is an m3ua.LinkSet, run with the endpoint as its handler.
	links := sccp.SenderFunc(func(d m3ua.Data) error {
		m, err := sccp.Parse(d.Payload, m3ua.ITU)
		fmt.Printf("%v from %v to %v, %d octets\n", m.Type, m.Calling, m.Called, len(m.Data))
		return err
	})
	endpoint, err := sccp.NewEndpoint(sccp.Config{PointCode: 100, Address: sccp.Address{SSN: 191}}, links)
	if err != nil {
		log.Fatal(err)
	}
	defer endpoint.Close()

	for _, size := range []int{100, 400} {
		if err := endpoint.Send(sccp.Unitdata{Peer: sccp.PeerAt(200, 191), Data: make([]byte, size)}); err != nil {
			fmt.Println(err)
		}
	}
	// Output:
	// UDT from pc=100 ssn=191 to pc=200 ssn=191, 100 octets
	// XUDT from pc=100 ssn=191 to pc=200 ssn=191, 200 octets
	// XUDT from pc=100 ssn=191 to pc=200 ssn=191, 200 octets
}
