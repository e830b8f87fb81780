// The only script that Streamlit sends inline. The rest are fetched from this app's own server, once.
export default async function (component) {
  const [order, data] = JSON.parse(new TextDecoder().decode(component.data));
  const folder = (name) => new URL(`component/${data.folders[name]}/`, location.href).href;
  const { connect } = await import(`${folder("web")}host.js`);
  await connect({ ...component, order, data }, `${folder("plotly")}plotly.min.js`);
}
